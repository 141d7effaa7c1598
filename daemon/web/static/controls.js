// The bar at the top: what the tomograph is doing, the buttons that stop it, and faults.

import { post } from "./api.js";
import { byId, confirmed, element, render, setText } from "./dom.js";
import { capital, duration, scanName, sentence, when } from "./format.js";
import { clientName } from "./operator.js";
import { headScan, isOnline, on, rig } from "./rig.js";

let refusal = null;

export async function command(path) {
  refusal = null;
  try {
    await post(path);
  } catch (error) {
    const isUnsure = error.status === 0 || error.status === 503;
    refusal = [
      isUnsure ? "The command may not have arrived." : "Refused.",
      sentence(error.message),
    ];
  }
  update();
}

/** Names its scan, so that a late click cannot end the one that follows. */
export async function abort(scan) {
  const [verb, text] = !scan.measured
    ? ["Remove", "It has not begun, and will be taken out of the queue."]
    : ["Abort", "What has been measured is kept, but the scan cannot be resumed."];
  if (await confirmed(`${verb} “${scanName(scan)}”?`, text, `${verb} scan`)) {
    command(`scans/${scan.id}/abort`);
  }
}

function rigState() {
  if (rig.link === "connecting") return ["Connecting", ""];
  if (!isOnline()) return ["Disconnected", "fail"];
  const { activity, fault, held } = rig.status;
  if (rig.status.loading === "moving" && activity !== "stopping") return ["Moving", "busy"];
  if (activity !== "idle") return [capital(activity), "busy"];
  if (fault) return ["Fault", "fail"];
  if (held) return ["Paused", "warn"];
  return headScan()?.awaits_part ? ["Waiting for a part", "busy"] : ["Ready", "pass"];
}

function banners() {
  const since = rig.heardAt ? `What is shown dates from ${when(rig.heardAt)}. ` : "";
  const trying = `${since}This page keeps trying, and a scan may be going on meanwhile.`;
  if (rig.link === "no-server") return [["fail", "No connection to the web service.", trying]];
  if (rig.link === "no-daemon") {
    return [
      ["fail", "The tomograph's service does not answer.", `${since}${sentence(rig.trouble)}`],
    ];
  }
  if (!isOnline()) return [];
  const { held, held_by: heldBy, worker, beam, warnings } = rig.status;
  const scan = headScan();
  const fault = rig.status.fault ?? (scan?.state === "interrupted" ? scan.fault : null);
  const list = [];
  if (fault) list.push(["fail", sentence(fault.message), sentence(fault.remedy)]);
  else if (held && scan?.state !== "running") {
    const title = heldBy.length ? `Paused by ${heldBy.join(", ")}.` : "The queue is on hold.";
    const next = scan && `Resume moves the axes for “${scanName(scan)}”.`;
    list.push(["warn", title, next || "No scan starts until someone resumes."]);
  }
  if (beam?.problem) list.push(["warn", "Beam:", sentence(beam.problem)]);
  for (const warning of warnings) list.push(["warn", "Configuration:", sentence(warning)]);
  if (worker === "restarting") {
    list.push([
      "warn",
      "The reconstruction is restarting.",
      "Measuring goes on; images will catch up.",
    ]);
  }
  return list;
}

function banner([tone, title, text], ...more) {
  const words = element("p", {}, element("strong", {}, title), " ", text);
  return element("div", { class: `banner ${tone}` }, words, ...more);
}

function dismiss() {
  refusal = null;
  update();
}

function update() {
  const [words, tone] = rigState();
  const scan = isOnline() ? headScan() : undefined;
  setText(byId("rig-state"), words);
  byId("rig-state").className = `pill ${tone}`;
  document.body.classList.toggle("offline", !isOnline());

  const isBegun = Boolean(scan) && !scan.awaits_part;
  const left = rig.status?.remaining_s;
  const time = left == null ? "" : ` · ${duration(left)} left`;
  setText(byId("rig-detail"), isBegun ? `${scan.measured} of ${scan.planned}${time}` : "");
  Object.assign(byId("rig-progress"), {
    hidden: !isBegun,
    value: scan ? scan.measured / scan.planned : 0,
  });
  document.title = rig.link === "connecting" ? "thztomo" : `${words} · thztomo`;

  const isHeld = isOnline() && rig.status.held;
  const pause = byId("pause");
  setText(pause, isHeld ? "Resume" : "Pause");
  pause.classList.toggle("primary", isHeld);
  byId("abort").disabled = !scan;

  render(byId("banners"), [banners(), refusal], ([list]) => [
    ...list.map((entry) => banner(entry)),
    refusal && banner(["warn", ...refusal], element("button", { onclick: dismiss }, "Dismiss")),
  ]);
}

async function resume() {
  const others = rig.status.held_by.filter((name) => name !== clientName());
  const text = `The rig was paused by ${others.join(", ")}, who may be reaching into it.`;
  if (!others.length || (await confirmed("Resume all the same?", text, "Resume now"))) {
    command("rig/resume");
  }
}

// Pause is never disabled: without news the axes may be moving, and it may still get through.
byId("pause").addEventListener("click", (event) => {
  // The second click of a double click would undo a pause, and set the axes moving again.
  if (event.detail > 1) return;
  if (isOnline() && rig.status.held) resume();
  else command("rig/pause");
});
byId("abort").addEventListener("click", () => abort(headScan()));
on("change", update);
