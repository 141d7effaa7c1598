// Starts the page. The address says what is shown: #/ (live), #/new, #/scan/ID or #/scan/ID/SLICE.

import { byId } from "./dom.js";
import { listen } from "./rig.js";
import { showSetup } from "./setup.js";
import { showScan } from "./viewer.js";

function route() {
  const isNew = location.hash === "#/new";
  const [, scan, slice] = location.hash.match(/^#\/scan\/(\d+)(?:\/([1-9]\d*))?$/) ?? [];
  byId("to-new").ariaCurrent = isNew ? "page" : null;
  byId("to-live").ariaCurrent = isNew || scan ? null : "page";
  showSetup(isNew);
  showScan(
    isNew ? null : { scanId: scan ? Number(scan) : null, sliceIndex: slice ? slice - 1 : null },
  );
}

addEventListener("hashchange", (event) => {
  route();
  if (event.isTrusted) scrollTo(0, 0);
});
route();
listen();
