// The node's health, the row of figures, and the addresses to join by.

import { $, button, count, duration, element, plural, setText, shortID, validatorName } from "./dom.js";

// The figures are averages over this many seconds.
const recentSeconds = 3;

function setHealth(health, word, problem) {
  document.body.dataset.health = health;
  document.title = `${word} · Mysticeti`;
  setText("health", word);
  setBanner("problem", problem);
}

function setBanner(id, text) {
  setText(id, text);
  $(id).hidden = !text;
}

export function showHealth(state) {
  const { status, problem } = state;
  setBanner("clock", status.clock_warning ? `Check the clocks: ${status.clock_warning}.` : "");
  if (!problem) return setHealth("live", "Live", "");
  if (status.syncing) {
    const percent = Math.floor((100 * status.commit_index) / Math.max(status.target_index, 1));
    return setHealth("syncing", "Catching up", `This node is not ready: ${problem} (${percent}%).`);
  }
  const stake = stakeOf(reachable(state));
  const cause = status.role === "validator" && stake < state.quorum
    ? ` It is connected to a stake of ${count(stake)}, its own included, and commits need ${count(state.quorum)}.` : "";
  const [health, word] = state.commits.length ? ["stalled", "Stalled"] : ["starting", "Waiting"];
  setHealth(health, word, `This node is not committing: ${problem}.${cause}`);
}

export function showUnreachable(refusal, lastAnswer) {
  const what = refusal ? `The node refuses: ${refusal}.` : "The node does not answer.";
  const since = lastAnswer ? ` This is how it was at ${lastAnswer.toLocaleTimeString("en-GB")}.` : "";
  setHealth("unreachable", "Unreachable", `${what}${since} Trying again every second.`);
}

const reachable = (state) => state.validators.filter((v) => v.link !== "disconnected");
const stakeOf = (validators) => validators.reduce((sum, v) => sum + v.stake, 0);

function setTile(id, figure, note) {
  setText(id, figure);
  setText(`${id}-note`, note);
}

export function showSummary(state) {
  const { status, validators } = state;
  const self = validators.findIndex((v) => v.link === "self");
  const role = self < 0 ? status.role : `${status.role} ${validatorName(self)}`;
  setText("identity", [state.name, role, shortID(status.peer_id)].filter(Boolean).join(" · "));
  setText("network", `Network ${status.network} ${status.version && `· version ${status.version}`}`);
  setBanner("equivocators", status.equivocators.length ? `Signed two blocks in one round: ${status.equivocators.join(", ")}` : "");

  const recent = state.seconds.slice(-recentSeconds);
  const rate = (field) => recent.reduce((sum, s) => sum + s[field], 0) / Math.max(recent.length, 1);
  const tps = rate("txs");
  setTile("tps", `${tps > 0 && tps < 10 ? tps.toFixed(1) : count(tps)} tx/s`, `${count(state.pool)} in the pool`);
  setTile("round", count(status.round), `${count(rate("rounds"))} a second`);
  setTile("commit", count(status.commit_index), `certified to ${count(status.certified_index)}`);
  setTile("epoch", count(status.epoch), state.closing ? "closing now" : `each lasts ${duration(state.epoch_duration_ms)}`);
  setTile("reach", `${reachable(state).length} of ${validators.length}`, `connected · ${plural(status.peers, "peer")}`);

  const pool = recent.findLast((s) => s.pool)?.pool;
  const own = recent.findLast((s) => s.block)?.block;
  if (pool) setTile("latency", duration(pool.p50), `from pool · p95 ${duration(pool.p95)}`);
  else if (own) setTile("latency", duration(own.p50), "from own block");
  else setTile("latency", "–", "no samples");
  showAddresses(status.addresses);
}

let shownAddresses = null;

function showAddresses(addresses) {
  if (addresses.join() === shownAddresses) return;
  shownAddresses = addresses.join();
  const rows = addresses.map((address) => {
    const text = element("code", "", address);
    return element("div", "row", text, button("", "Copy", (event) => copy(text, event.target)));
  });
  $("addresses").replaceChildren(...(rows.length ? rows : [element("p", "note", "This node accepts no connections.")]));
}

async function copy(text, control) {
  let copied = true;
  try {
    await navigator.clipboard.writeText(text.textContent);
  } catch {
    // Over plain HTTP, only a page on localhost has the clipboard API.
    getSelection().selectAllChildren(text);
    copied = document.execCommand("copy");
  }
  control.textContent = copied ? "Copied" : "Selected";
  setTimeout(() => (control.textContent = "Copy"), 2000);
}
