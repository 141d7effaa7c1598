// Calls to the web service.

export class Refusal extends Error {
  /** `status` is the HTTP status, or 0 if no answer came. */
  constructor(message, status, choices) {
    super(message);
    this.status = status;
    this.choices = choices;
  }
}

const READ_TIMEOUT_MS = 30_000;

async function call(path, query, options) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  let response;
  try {
    response = await fetch(`/api/${path}?${new URLSearchParams(given)}`, options);
  } catch {
    throw new Refusal("The web service does not answer.", 0);
  }
  if (response.status === 401) location.reload();
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const message = answer?.error ?? `The web service failed (${response.status}).`;
  throw new Refusal(message, response.ok ? 0 : response.status, answer?.choices);
}

export const get = (path, query = {}) =>
  call(path, query, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) });
export const post = (path, content = {}) =>
  call(path, {}, { method: "POST", body: JSON.stringify(content) });
export const upload = (file, query) =>
  call("uploads", { name: file.name, ...query }, { method: "POST", body: file });

/** Arrays travel as base64 of little-endian float32. */
export function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

/** Runs `work` one at a time. A call that comes meanwhile runs it once more afterwards. */
export function coalesced(work, pauseMs = 0) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        await new Promise((resolve) => setTimeout(resolve, pauseMs));
      }
    } finally {
      running = false;
    }
  };
}
