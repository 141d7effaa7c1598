// Starts the page. The address says what is shown: #/ (live), #/scan/ID[/SLICE], #/inspect, #/new,
// #/look/ID, #/records[?FILTERS], #/recipes, #/recipe[?name=NAME] or #/beam.

import { showBeam } from "./beam.js";
import { showInspect } from "./inspect.js";
import "./loading.js";
import { showRecipes } from "./recipes.js";
import { showRecords } from "./records.js";
import { listen } from "./rig.js";
import { showSetup } from "./setup.js";
import { showScan } from "./viewer.js";

const VIEWS = ["scan", "inspect", "new", "look", "records", "recipes", "recipe", "beam"];

function route() {
  const [, name, id, slice, search] =
    location.hash.match(/^#\/([a-z]*)(?:\/(\d+)(?:\/([1-9]\d*))?)?(?:\?(.*))?$/) ?? [];
  const lacksId = ["scan", "look"].includes(name) && !id;
  const view = VIEWS.includes(name) && !lacksId ? name : "live";
  const query = new URLSearchParams(search);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.view === view.replace(/^recipe$/, "recipes") ? "page" : null;
  }
  const isSetup = ["new", "look", "recipe"].includes(view);
  showSetup(
    isSetup
      ? { mode: view, scanId: Number(id), recipe: query.get("name"), found: query.get("found") }
      : null,
  );
  showInspect(view === "inspect");
  showRecords(view === "records" ? query : null);
  showRecipes(view === "recipes");
  showBeam(view === "beam");
  const place = {
    scanId: view === "scan" ? Number(id) : null,
    sliceIndex: slice ? slice - 1 : null,
  };
  showScan(["live", "scan", "inspect"].includes(view) ? place : null);
}

addEventListener("hashchange", (event) => {
  route();
  if (event.isTrusted) scrollTo(0, 0);
});
route();
listen();
