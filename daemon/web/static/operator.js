// Who is at this browser, for the records and for the service's log.

const NAME_KEY = "thztomo.operator";
const BROWSER_KEY = "thztomo.browser";

if (!localStorage.getItem(BROWSER_KEY)) {
  const [number] = crypto.getRandomValues(new Uint16Array(1));
  localStorage.setItem(BROWSER_KEY, number.toString(16).padStart(4, "0"));
}

export const operator = () => (localStorage.getItem(NAME_KEY) ?? "").trim();

export function clientName() {
  const page = `page ${localStorage.getItem(BROWSER_KEY)}`;
  return operator() ? `${operator()} (${page})` : page;
}

const fields = document.querySelectorAll("input[name=operator]");
const fill = () => fields.forEach((field) => (field.value = localStorage.getItem(NAME_KEY) ?? ""));
for (const field of fields) {
  field.addEventListener("input", () => localStorage.setItem(NAME_KEY, field.value));
  field.addEventListener("change", fill);
}
addEventListener("storage", fill);
fill();
