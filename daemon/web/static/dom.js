// Building the page. Text only ever enters as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

/** An element. Attributes that begin with "on" are listeners; null, false and "" are left out. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(isPresent));
  return node;
}

const isPresent = (value) => value != null && value !== false && value !== "";

/** Leaves equal text alone, so that screen readers do not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const drawnFrom = new WeakMap();

/** Rebuilds only when `data` has changed, and keeps the focus on the child of the same data-key. */
export function render(node, data, build) {
  const signature = JSON.stringify(data);
  if (drawnFrom.get(node) === signature) return;
  drawnFrom.set(node, signature);
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  const scrolled = node.firstElementChild?.scrollTop;
  node.replaceChildren(...[build(data)].flat().filter(isPresent));
  if (scrolled) node.firstElementChild?.scrollTo(0, scrolled);
  if (key) node.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function confirmed(title, text, action) {
  const dialog = byId("confirm");
  setText(byId("confirm-title"), title);
  setText(byId("confirm-text"), text);
  setText(byId("confirm-yes"), action);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

export const note = (tone, ...words) => element("p", { class: `note ${tone}` }, ...words);
export const muted = (...words) => element("p", { class: "muted" }, ...words);
export const link = (href, text) => element("a", { href }, text);

export function table(headings, rows) {
  const head = element(
    "tr",
    {},
    headings.map((text) => element("th", {}, text)),
  );
  return element("table", {}, element("thead", {}, head), element("tbody", {}, rows));
}

/** Options are [value, text]. The choice stays, if it is still among them. */
export function setOptions(select, options, chosen = select.value) {
  render(select, options, () => options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
}
