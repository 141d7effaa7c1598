// The bar at the top: what the tomograph is doing, the buttons that stop it, and faults.

import { post } from "./api.js";
import { byId, confirmed, element, render, setText } from "./dom.js";
import { capital, duration, scanName, sentence, when } from "./format.js";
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
  const [verb, text] =
    scan.state === "queued"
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
  if (activity !== "idle") return [capital(activity), "busy"];
  if (fault) return ["Fault", "fail"];
  return held ? ["Paused", "warn"] : ["Ready", "pass"];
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
  const { held, worker } = rig.status;
  const scan = headScan();
  const fault = rig.status.fault ?? (scan?.state === "interrupted" ? scan.fault : null);
  const list = [];
  if (fault) list.push(["fail", sentence(fault.message), sentence(fault.remedy)]);
  else if (held && scan && scan.state !== "paused" && scan.state !== "running") {
    list.push([
      "warn",
      "The queue is on hold.",
      `Resume moves the axes to scan “${scanName(scan)}”.`,
    ]);
  }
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

  const left = rig.status?.remaining_s;
  const time = left == null ? "" : ` · ${duration(left)} left`;
  setText(byId("rig-detail"), scan ? `${scan.measured} of ${scan.planned}${time}` : "");
  Object.assign(byId("rig-progress"), {
    hidden: !scan,
    value: scan ? scan.measured / scan.planned : 0,
  });
  document.title = rig.link === "connecting" ? "thztomo" : `${words} · thztomo`;

  const isHeld = isOnline() && rig.status.held;
  const isBusy = isOnline() && (scan || rig.status.activity !== "idle");
  const pause = byId("pause");
  setText(pause, isHeld ? "Resume" : "Pause");
  pause.classList.toggle("primary", isHeld);
  // Without news the axes may be moving, and a command may still get through.
  pause.disabled = isOnline() && !isHeld && !isBusy;
  byId("abort").disabled = !scan;

  render(byId("banners"), [banners(), refusal], ([list]) => [
    ...list.map((entry) => banner(entry)),
    refusal && banner(["warn", ...refusal], element("button", { onclick: dismiss }, "Dismiss")),
  ]);
}

byId("pause").addEventListener("click", (event) => {
  // The second click of a double click would undo a pause, and set the axes moving again.
  if (event.detail < 2) command(isOnline() && rig.status.held ? "rig/resume" : "rig/pause");
});
byId("abort").addEventListener("click", () => abort(headScan()));
on("change", update);
