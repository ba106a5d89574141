// The tables of validators and commits.

import { $, button, clock, count, element, shortID, validatorName } from "./dom.js";
import { lookUp } from "./lookup.js";

// A lag of a round or two is only blocks on their way.
const worryingLag = 10;
const worryingSkips = 0.1;
const links = { self: ["good", "this node"], connected: ["good", "connected"], disconnected: ["bad", "disconnected"] };

const cell = (className, ...children) => element("td", className, ...children);

// patch replaces only the cells that differ, so that the others can be selected.
function patch(body, rows) {
  rows.forEach((row, i) => {
    const old = body.rows[i];
    if (!old) return body.append(row);
    if (old.cells.length !== row.cells.length) return old.replaceWith(row);
    [...row.cells].forEach((c, k) => c.isEqualNode(old.cells[k]) || old.cells[k].replaceWith(c));
  });
  while (body.rows.length > rows.length) body.lastChild.remove();
}

export function showValidators(state) {
  const total = state.validators.reduce((sum, v) => sum + v.stake, 0);
  patch($("validators"), state.validators.map((v, author) => {
    const who = cell("", element("span", "name", validatorName(author)), element("span", "mono muted", shortID(v.peer_id)));
    who.title = v.peer_id;
    if (state.status.equivocators.includes(v.peer_id)) who.append(element("span", "flag bad", " signed twins"));
    const [tone, link] = links[v.link];
    return element("tr", "", who,
      cell(`state ${tone}`, link),
      cell("number", count(v.stake), element("span", "muted", ` · ${count((100 * v.stake) / total)}%`)),
      cell(v.lag > worryingLag ? "number flag bad" : "number", count(v.lag)),
      state.scored ? reputation(v) : cell("muted", "not kept"),
      cell("number", count(v.committed)),
      cell(v.skipped > worryingSkips * v.committed ? "number flag bad" : "number", count(v.skipped)));
  }));
}

function reputation(v) {
  const fill = element("i", "");
  fill.style.width = `${v.score}%`;
  const bar = element("span", v.leads ? "bar good" : "bar bad", fill);
  return cell("", bar, `${v.score}%`, element("span", "muted", v.leads ? "" : " no slots"));
}

export function showCommits(state) {
  // Rows hold still under the pointer or the focus, or none could be clicked.
  if ($("commits").matches(":has(button:hover, button:focus-visible)")) return;
  const commits = $("only-loaded").checked ? state.loaded : state.commits;
  const rows = commits.map((c) => element("tr", "",
    cell("", button("link", count(c.index), () => lookUp(String(c.index)))),
    cell("muted", clock(c.timestamp_ms)),
    cell("", validatorName(c.leader)),
    cell("number", count(c.round)),
    cell("number", count(c.blocks)),
    cell(c.txs ? "number" : "number muted", count(c.txs)),
    cell("mono muted", c.digest.slice(0, 10))));
  const none = Object.assign(cell("muted", "None since the node started."), { colSpan: 7 });
  patch($("commits"), rows.length ? rows : [element("tr", "", none)]);
}
