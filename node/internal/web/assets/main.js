// Polls the node, and hands each state to the parts of the page.

import { drawCharts } from "./charts.js";
import { drawDAG } from "./dag.js";
import { $, ask, Refusal } from "./dom.js";
import { showHealth, showSummary, showUnreachable } from "./summary.js";
import { showCommits, showValidators } from "./tables.js";

const pollInterval = 300;
const retryInterval = 1000;
const patience = 5000;

let latest = null;
let latestAt = null;
let frozen = null; // what the DAG and the commits show while paused

function render() {
  if (!latest) return;
  showSummary(latest);
  showValidators(latest);
  drawCharts(latest.seconds);
  drawDAG(frozen ?? latest);
  showCommits(frozen ?? latest);
}

// poll asks again only after an answer, so a slow node is asked less often.
async function poll() {
  if (document.hidden) return setTimeout(poll, pollInterval);
  try {
    latest = await ask("dashboard/state", patience);
  } catch (error) {
    showUnreachable(error instanceof Refusal ? error.message : "", latestAt);
    return setTimeout(poll, retryInterval);
  }
  setTimeout(poll, pollInterval);
  latestAt = new Date();
  showHealth(latest);
  render();
}

function setDark(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  render();
}

$("pause").addEventListener("click", () => {
  frozen = frozen ? null : latest;
  $("pause").textContent = frozen ? "Resume" : "Pause";
  $("pause").classList.toggle("on", frozen !== null);
  render();
});
$("edges").addEventListener("change", render);
$("only-loaded").addEventListener("change", render);
addEventListener("resize", render);

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", () => setDark(prefersDark.matches));
$("theme").addEventListener("click", () => setDark(document.documentElement.dataset.theme !== "dark"));
setDark(prefersDark.matches);
poll();
