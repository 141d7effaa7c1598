// What is known of the tomograph, kept up to date from the stream of events.

import { coalesced, get } from "./api.js";

const SILENCE_MS = 6000;
const RETRY_MS = 1000;
const PAGE = 30;
const MOST_LISTED = 1000;

export const rig = {
  /** "connecting", "online", "no-daemon" or "no-server". */
  link: "connecting",
  trouble: null,
  /** The last status heard; it is out of date unless the link is online. */
  status: null,
  heardAt: null,
  /** The latest progress event of each scan that has not ended. */
  progress: new Map(),
  /** The newest scans, or null until they are known. */
  scans: null,
  hasOlder: false,
  /** The last scan that the rig measured, however many were cancelled since. */
  lastMeasuredId: null,
  recipes: [],
};

/**
 * Events: "change", "scans" (one was added or has changed), "reconnect" (anything may have been
 * missed), "projection" and "image".
 */
const events = new EventTarget();
const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const on = (name, listener) => events.addEventListener(name, (e) => listener(e.detail));

export const isOnline = () => rig.link === "online";
export const headScan = () => rig.status?.scans.find((scan) => scan.id === rig.status.scan_id);
export const knownScan = (id) =>
  rig.status?.scans.find((scan) => scan.id === id) ?? rig.scans?.find((scan) => scan.id === id);

let listed = PAGE;
let isListStale = true;

export const loadScans = coalesced(async () => {
  try {
    const [scans, [last]] = await Promise.all([
      get("scans", { limit: listed }),
      get("scans", { limit: 1, measured: true }),
    ]);
    Object.assign(rig, { scans, lastMeasuredId: last?.id ?? null });
    rig.hasOlder = rig.scans.length === listed && listed < MOST_LISTED;
    isListStale = false;
    emit("scans");
    emit("change");
  } catch {
    isListStale = true;
  }
}, 100);

/** No event tells of recipes, so each view that shows them asks anew. */
export const loadRecipes = coalesced(async () => {
  rig.recipes = await get("recipes").catch(() => rig.recipes);
  emit("change");
});

export function listOlderScans() {
  listed = Math.min(2 * listed, MOST_LISTED);
  loadScans();
}

const queueOf = (status) => String(status?.scans.map((scan) => [scan.id, scan.state]));

function onRig({ status, trouble }) {
  rig.trouble = trouble;
  if (!status) return setLink("no-daemon");
  const isBack = !isOnline() || status.run_id !== rig.status?.run_id;
  if (isBack || isListStale || queueOf(status) !== queueOf(rig.status)) loadScans();
  for (const id of rig.progress.keys()) {
    if (isBack || !status.scans.some((scan) => scan.id === id)) rig.progress.delete(id);
  }
  Object.assign(rig, { status, heardAt: Date.now() / 1000, link: "online" });
  if (isBack) {
    loadRecipes();
    emit("reconnect");
  }
  emit("change");
}

function onProgress(progress) {
  const index = rig.status?.scans.findIndex((scan) => scan.id === progress.scan_id) ?? -1;
  if (index < 0 || rig.status.scans[index].state !== progress.scan.state) loadScans();
  if (index >= 0) rig.status.scans[index] = progress.scan;
  rig.progress.set(progress.scan_id, progress);
  emit("change");
}

function setLink(link) {
  rig.link = link;
  emit("change");
}

let stream = null;
let timer = null;

function close() {
  stream?.close();
  clearTimeout(timer);
}

function lost() {
  close();
  setLink("no-server");
  // A stream cannot tell a refused sign-in from a dead server; an ordinary call can.
  get("choices").catch(() => {});
  timer = setTimeout(listen, RETRY_MS);
}

function expectNews() {
  clearTimeout(timer);
  timer = setTimeout(lost, SILENCE_MS);
}

export function listen() {
  close();
  // A browser allows a site only six connections, so a hidden tab gives up its own.
  if (document.hidden) return setLink("connecting");
  stream = new EventSource("/api/events");
  stream.onerror = lost;
  const handlers = {
    alive: () => {},
    rig: onRig,
    progress: onProgress,
    projection: (projection) => emit("projection", projection),
    image: (place) => emit("image", place),
  };
  for (const [name, handle] of Object.entries(handlers)) {
    stream.addEventListener(name, (event) => {
      expectNews();
      handle(JSON.parse(event.data));
    });
  }
  expectNews();
}

document.addEventListener("visibilitychange", listen);
