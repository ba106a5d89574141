// The search for a transaction or a commit.

import { $, ask, button, clock, count, element, plural, Refusal, validatorName } from "./dom.js";

const patience = 15000;
let searches = 0;

const line = (...children) => element("p", "", ...children);
const link = (text, query) => button("link mono", text, () => lookUp(query));

export async function lookUp(text) {
  const search = ++searches;
  const show = (nodes) => search === searches && $("found").replaceChildren(...nodes);
  $("query").value = text;
  const query = parse(text);
  if (!query) return show([line("Give a digest of 64 hex digits, a commit's index from 1 on, or both.")]);
  show([line("Searching…")]);
  try {
    show(describe(await ask(`dashboard/lookup?${query}`, patience), query));
  } catch (error) {
    show([line(error instanceof Refusal ? `The node says: ${error.message}.` : "The node does not answer: try again.")]);
  }
  $("lookup").parentElement.scrollIntoView({ block: "nearest" });
}

function parse(text) {
  const query = new URLSearchParams();
  for (const word of text.toLowerCase().replaceAll(",", "").trim().split(/\s+/)) {
    const name = /^[0-9a-f]{64}$/.test(word) ? "digest" : /^[1-9]\d{0,15}$/.test(word) ? "commit" : null;
    if (!name || query.has(name)) return null;
    query.set(name, word);
  }
  return query;
}

function describe(found, query) {
  if (found.signed) return describeSigned(found.signed);
  if (found.commit) return describeCommit(found);
  if (!query.has("commit")) {
    return [line(`Not found. This node knows no such signed transaction, and no such data in the latest ${plural(found.searched, "commit")} with transactions.`)];
  }
  const index = query.get("commit");
  return [line(found.searched ? `Commit ${index} does not hold that transaction.` : `This node has not reached commit ${index}.`)];
}

function describeSigned(tx) {
  const tone = tx.status === "dropped" || tx.failure ? "bad" : tx.final ? "good" : "";
  const head = line("Signed transaction ", element("span", `pill ${tone}`, tx.status));
  if (tx.commit_index) head.append(" in commit ", link(count(tx.commit_index), String(tx.commit_index)));
  if (tx.status === "executed") head.append(" It is not final yet.");
  const facts = [
    tx.failure && `failed  ${tx.failure}`,
    tx.reason && `dropped ${tx.reason}`,
    ...tx.spent.map((input) => `spent   ${input.id} v${input.version}`),
    ...tx.outputs.map((o) => `wrote   ${o.id} v${o.version}, ${o.shared ? "shared" : `owner ${o.owner}`}`),
  ].filter(Boolean);
  return facts.length ? [head, element("pre", "", facts.join("\n"))] : [head];
}

function describeCommit({ commit: c, entries = [], total = 0 }) {
  const nodes = [line("Commit ", link(count(c.index), String(c.index)),
    ` · epoch ${c.epoch}, round ${count(c.round)}, led by ${validatorName(c.leader)} at ${clock(c.timestamp_ms)} · ${plural(c.blocks, "block")} · `,
    element("span", "mono muted", c.digest))];
  for (const entry of entries) {
    const digest = link(entry.digest, `${entry.digest} ${c.index}`);
    if (entry.signed) {
      nodes.push(line(digest, element("span", "muted", " signed")));
      continue;
    }
    const bytes = Uint8Array.from(atob(entry.data ?? ""), (char) => char.charCodeAt(0));
    const cut = bytes.length < entry.size;
    const { text, hex } = readable(bytes, cut);
    const about = ` ${plural(entry.size ?? 0, "byte")}${cut ? `, the first ${count(bytes.length)} shown` : ""}${hex ? ", in hex" : ""}`;
    nodes.push(line(digest, element("span", "muted", about)), element("pre", "", text));
  }
  if (!entries.length) nodes.push(line("It holds no transactions."));
  if (total > entries.length) nodes.push(line(`These are the first ${entries.length} of ${count(total)} transactions.`));
  return nodes;
}

// readable returns bytes as text, or as hex if they hold what would not show as it is.
function readable(bytes, cut) {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes, { stream: cut });
  if (!/[^\P{Cc}\t\r\n]|[\p{Bidi_Control}\ufffd]/u.test(text)) return { text, hex: false };
  return { text: Array.from(bytes, (b) => b.toString(16).padStart(2, "0")).join(" "), hex: true };
}

$("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  lookUp($("query").value);
});
