// Says which part to load, and takes the one button or key that goes on.

import { command } from "./controls.js";
import { byId, element, render } from "./dom.js";
import { scanName } from "./format.js";
import { headScan, isOnline, on, rig } from "./rig.js";

// Not Enter: a barcode reader sends that, and must never start the motors.
const KEY = "F2";

let promptedId = null;

function waitingScan() {
  const scan = isOnline() && !rig.status.held ? headScan() : null;
  return scan?.awaits_part ? scan : null;
}

function confirmLoaded() {
  if (promptedId !== null) command(`scans/${promptedId}/loaded`);
}

function banner(tone, title, text, ...more) {
  const words = element("p", {}, element("strong", {}, title), " ", text);
  return element("div", { class: `banner ${tone}` }, words, ...more);
}

function update() {
  const scan = waitingScan();
  const where = isOnline() ? rig.status.loading : null;
  const id = scan && where === "ready" ? scan.id : null;
  promptedId = id;
  const name = scan && (scan.measure_beam ? "the gauge rod" : scanName(scan));
  render(byId("loading"), [id, name, where === "moving"], () => {
    if (where === "moving")
      return banner("warn", "Keep clear.", "The stages go to the loading position.");
    if (id === null) return [];
    const key = element("kbd", { "aria-hidden": "true" }, KEY);
    const attributes = { class: "primary", "aria-keyshortcuts": KEY, onclick: confirmLoaded };
    return banner(
      "busy",
      `Load ${name}.`,
      `${scan.recipe ? `It is inspected as “${scan.recipe}”. ` : ""}The stages stay still until you go on.`,
      element("button", attributes, "Part is loaded", key),
    );
  });
}

addEventListener("keydown", (event) => {
  if (event.key === KEY && !event.repeat && !byId("confirm").open) confirmLoaded();
});
on("change", update);
