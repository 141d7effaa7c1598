// The queue, the instruments and past scans.

import { abort, command } from "./controls.js";
import { byId, confirmed, element, render } from "./dom.js";
import {
  capital,
  duration,
  fixed,
  hasEnded,
  needsRig,
  scanName,
  size,
  outcomeOf,
  when,
} from "./format.js";
import { headScan, isOnline, listOlderScans, on, rig } from "./rig.js";

let shownId = null;

export function markShownScan(id) {
  if (id === shownId) return;
  shownId = id;
  update();
}

const row = (scan, detail) => ({
  id: scan.id,
  name: scanName(scan),
  state: outcomeOf(scan),
  detail,
  isShown: scan.id === shownId,
});

function entry({ id, name, state: [words, tone], detail, isShown }, ...more) {
  const link = element(
    "a",
    { class: "entry", href: `#/scan/${id}`, "data-key": `scan-${id}`, "aria-current": isShown },
    element("b", { title: name }, name),
    element(
      "small",
      {},
      `#${id} · `,
      element("em", { class: tone }, words),
      detail && ` · ${detail}`,
    ),
  );
  return element("li", {}, link, ...more);
}

function queued(item) {
  const remove = () => abort(rig.status.scans.find((scan) => scan.id === item.id));
  const attributes = { class: "quiet", "data-key": `remove-${item.id}`, onclick: remove };
  const button = element("button", { ...attributes, "aria-label": `Remove ${item.name}` }, "✕");
  return entry(item, item.isRemovable && button);
}

function deviceState({ connected, homed, position, unit }) {
  if (!connected) return ["not connected", "fail"];
  if (homed === false) return ["not homed", "warn"];
  if (position == null) return ["connected", "pass"];
  return [`${fixed(position, 1)}${unit === "deg" ? "°" : ` ${unit}`}`, "pass"];
}

function device(found) {
  const [words, tone] = deviceState(found);
  return element(
    "li",
    { class: tone, title: found.identity },
    element("i", { class: "dot" }),
    capital(found.role.replace("_", " ")),
    element("span", { class: "muted" }, words),
  );
}

function pastDetail(scan) {
  if (scan.superseded_by) return `see #${scan.superseded_by}`;
  return scan.second_look_of ? "second look" : when(scan.started_at ?? scan.created_at);
}

const nothing = (text) => element("p", { class: "muted" }, text);

function update() {
  const queue = (rig.status?.scans ?? [])
    .filter((scan) => !hasEnded(scan))
    .map((scan) => ({
      ...row(scan, scan.state === "queued" && duration(scan.expected_s)),
      isRemovable:
        isOnline() && needsRig(scan) && (scan.awaits_part || scan.id !== rig.status.scan_id),
    }));
  render(byId("queue"), [queue, isOnline()], () =>
    queue.length
      ? element("ul", {}, queue.map(queued))
      : nothing(isOnline() ? "Empty" : "Not known"),
  );

  const past = rig.scans?.filter(hasEnded).map((scan) => row(scan, pastDetail(scan)));
  render(byId("past"), [past, rig.hasOlder], () => [
    past?.length
      ? element(
          "ul",
          {},
          past.map((item) => entry(item)),
        )
      : nothing(past ? "None yet" : "Not known"),
    rig.hasOlder &&
      element(
        "button",
        { class: "quiet", "data-key": "older", onclick: listOlderScans },
        "Show older",
      ),
  ]);

  const { devices, notice, free_disk_bytes: free } = isOnline() ? rig.status : {};
  const isOvercome = devices?.every(({ connected }) => connected) && !rig.status.fault;
  const trouble = notice && `${isOvercome ? "Last trouble overcome" : "Trouble"}: ${notice}`;
  render(byId("devices"), [devices, trouble, devices && size(free)], () =>
    devices
      ? [
          element("ul", {}, devices.map(device)),
          element("small", {}, `${size(free)} free for scans`),
          trouble && element("small", {}, trouble),
        ]
      : nothing("Not known"),
  );
  const isIdle = isOnline() && rig.status.activity === "idle" && headScan()?.state !== "running";
  byId("home").disabled = byId("calibrate").disabled = !isIdle;
}

for (const [name, title] of [
  ["home", "Home the axes?"],
  ["calibrate", "Calibrate now?"],
]) {
  byId(name).addEventListener("click", async () => {
    const text = "The axes will move. Each scan does this by itself when it is needed.";
    if (await confirmed(title, text, capital(name))) command(`rig/${name}`);
  });
}
on("change", update);
