// Calls to the web service.

import { clientName } from "./operator.js";

export class Refusal extends Error {
  /** `status` is the HTTP status, or 0 if no answer came. */
  constructor(message, status, details = {}) {
    super(message);
    this.status = status;
    this.choices = details.choices;
    this.outline = details.outline;
  }
}

const READ_TIMEOUT_MS = 30_000;

/** What is null or empty is left out. */
export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value != null && value !== ""));

async function call(path, query, options) {
  const headers = { "X-Client": encodeURIComponent(clientName()) };
  let response;
  try {
    response = await fetch(`/api/${path}?${queryOf(query)}`, { ...options, headers });
  } catch {
    throw new Refusal("The web service does not answer.", 0);
  }
  if (response.status === 401) location.reload();
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  const message = answer?.error ?? `The web service failed (${response.status}).`;
  throw new Refusal(message, response.ok ? 0 : response.status, answer ?? {});
}

export const get = (path, query = {}) =>
  call(path, query, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) });
export const post = (path, content = {}) =>
  call(path, {}, { method: "POST", body: JSON.stringify(content) });
export const upload = (path, file, query) =>
  call(path, { name: file.name, ...query }, { method: "POST", body: file });

/** Keeps its id until an answer comes, so that trying the same again cannot queue a scan twice. */
let unanswered = null;

export async function postOnce(path, content) {
  const key = JSON.stringify([path, content]);
  if (unanswered?.key !== key)
    unanswered = { key, id: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  try {
    const answer = await post(path, { ...content, request_id: unanswered.id });
    unanswered = null;
    return answer;
  } catch (error) {
    if (error.status >= 400 && error.status < 500) unanswered = null;
    throw error;
  }
}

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
