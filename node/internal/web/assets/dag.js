// The DAG: a row for each validator, and a column for each round. Every frame
// is a still picture of the latest rounds, so it reads the same at any speed.

import { $, count, label, plural, setText, surface, validatorName } from "./dom.js";

const margin = { left: 44, right: 4, top: 4, bottom: 22 };
// Left to itself, the picture has all edges up to the first size, and those to leaders up to the second.
const allEdgesUpTo = 10;
const leaderEdgesUpTo = 24;
const verdicts = { commit: "committed", skip: "skipped", undecided: "undecided" };

const canvas = $("dag");
let shown = null;
let pointer = null;

const clamp = (n, low, high) => Math.min(Math.max(n, low), high);

export function drawDAG(state) {
  shown = state;
  const size = Math.max(state.validators.length, 1);
  const row = clamp(Math.floor(480 / size), size > 100 ? 6 : 11, 52);
  canvas.style.height = `${margin.top + size * row + margin.bottom}px`;
  const s = surface(canvas);
  const room = s.width - margin.left - margin.right;
  const columns = clamp(Math.floor(room / clamp(row * 0.9, 30, s.width < 600 ? 34 : 46)), 1, Math.min(48, Math.floor(2048 / size) - 1));
  const grid = { row, column: room / columns, radius: clamp(row * 0.15, Math.min(row / 4, 2.4), 7), y: (author) => margin.top + (author + 0.5) * row };
  const rounds = state.rounds.slice(-columns);
  const spots = place(rounds, grid);
  const focus = pointer && spots.find((p) => Math.abs(p.x - pointer.x) <= grid.column / 2 && Math.abs(p.y - pointer.y) <= p.height / 2);

  const auto = size <= allEdgesUpTo ? "all" : size <= leaderEdgesUpTo ? "leaders" : "primary";
  const edges = $("edges").value === "auto" ? auto : $("edges").value;
  drawAxes(s, grid, state.validators, rounds);
  drawEdges(s, spots, edges, size, focus);
  for (const spot of spots) drawSpot(s, spot, grid.radius, spot === focus);
  setText("dag-note", focus ? describe(focus) : caption(rounds, edges));
}

// place returns a spot for each block, and for each slot whose leader made none.
function place(rounds, grid) {
  const layers = [];
  const vacant = [];
  rounds.forEach(({ round, blocks, slots }, i) => {
    const x = margin.left + (i + 0.5) * grid.column;
    const byAuthor = new Map();
    for (const b of blocks) byAuthor.set(b.author, [...(byAuthor.get(b.author) ?? []), b]);
    layers.push(blocks.map((block) => {
      const twins = byAuthor.get(block.author);
      const height = grid.row / twins.length;
      const y = grid.y(block.author) + (twins.indexOf(block) - (twins.length - 1) / 2) * height;
      const slot = slots.find((slot) => slot.leader === block.author && (!slot.digest || slot.digest === block.digest));
      const primary = slot !== undefined && slot === slots[0];
      return { x, y, height, round, author: block.author, block, slot, primary, twin: twins.length > 1, parents: parentsOf(block, layers) };
    }));
    for (const slot of slots.filter((slot) => !byAuthor.has(slot.leader))) {
      vacant.push({ x, y: grid.y(slot.leader), height: grid.row, round, author: slot.leader, slot, parents: [] });
    }
  });
  return [...layers.flat(), ...vacant];
}

function parentsOf(block, below) {
  const direct = (below.at(-1) ?? []).filter((_, i) => (parseInt(block.parents[i >> 2], 16) >> (i & 3)) & 1);
  const older = (block.older ?? []).map(([back, place]) => below.at(-back)?.[place]);
  return [...direct, ...older.filter(Boolean)];
}

function drawAxes(s, grid, validators, rounds) {
  const { pen, width, height, colours } = s;
  const rowsPerLabel = Math.ceil(12 / grid.row);
  validators.forEach((v, author) => {
    const down = v.link === "disconnected" && v.lag > 2;
    pen.globalAlpha = down ? 0.08 : author % 2 ? 0 : 0.05;
    pen.fillStyle = down ? colours.skip : colours.edge;
    pen.fillRect(margin.left, grid.y(author) - grid.row / 2, width - margin.left, grid.row);
    pen.globalAlpha = 1;
    const colour = down ? colours.skip : v.link === "self" ? colours.text : colours.muted;
    if (author % rowsPerLabel === 0) label(s, validatorName(author), margin.left - 12, grid.y(author), colour, "right");
  });
  const columnsPerLabel = Math.ceil(80 / grid.column);
  for (let i = rounds.length - 2; i >= 0; i -= columnsPerLabel) {
    label(s, count(rounds[i].round), margin.left + (i + 0.5) * grid.column, height - 9, colours.muted, "center");
  }
}

function drawEdges({ pen, colours }, spots, mode, size, focus) {
  // Each edge is stroked alone, so that the colour deepens where many meet.
  const stroke = (colour, alpha, lineWidth, wanted) => {
    Object.assign(pen, { strokeStyle: colour, globalAlpha: alpha, lineWidth });
    for (const child of spots) {
      for (const parent of child.parents) {
        if (!wanted(child, parent)) continue;
        pen.beginPath();
        pen.moveTo(child.x, child.y);
        pen.lineTo(parent.x, parent.y);
        pen.stroke();
      }
    }
  };
  const drawn = { all: () => true, leaders: (p) => p.slot, primary: (p) => p.primary, none: () => false }[mode];
  const committed = (p) => p.slot?.status === "commit";
  const alpha = clamp(1.8 / size, 0.1, 0.45) * (focus ? 0.4 : 1);
  stroke(colours.edge, alpha, 1, (_, parent) => drawn(parent) && !committed(parent));
  stroke(colours.commit, alpha, 1, (_, parent) => drawn(parent) && committed(parent));
  if (focus) stroke(colours.text, 0.8, 1.25, (child, parent) => child === focus || parent === focus);
  pen.globalAlpha = 1;
}

function drawSpot({ pen, colours }, { x, y, block, slot, twin }, radius, focused) {
  const circle = (r) => {
    pen.beginPath();
    pen.arc(x, y, r, 0, 2 * Math.PI);
  };
  const ring = Math.max(radius * (twin ? 1.35 : 1.65), radius + 2);
  pen.lineWidth = clamp(radius * 0.3, 1.2, 2);
  if (slot || focused) {
    circle(ring);
    pen.fillStyle = colours.card;
    pen.fill();
    pen.strokeStyle = slot ? colours[slot.status] : colours.text;
    pen.setLineDash(slot?.status === "undecided" ? [ring / 2.5, ring / 3.5] : []);
    pen.stroke();
    pen.setLineDash([]);
  }
  if (block) {
    circle(block.txs ? radius : radius * 0.7);
    pen.fillStyle = twin ? colours.twin : block.txs ? colours.loaded : colours.edge;
    pen.fill();
  }
  if (slot?.status === "skip") {
    const arm = ring * (block ? 0.7 : 0.42);
    pen.beginPath();
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.stroke();
  }
}

function describe({ round, author, block, slot, twin }) {
  const how = !slot?.rule ? "" : slot.rule === "certificate" ? ", as a certificate shows" : ` by the ${slot.rule} rule`;
  return [
    `${validatorName(author)}, round ${count(round)}`,
    block ? `block ${block.digest}, ${plural(block.txs, "transaction")}` : "no block",
    twin && "a twin",
    slot && `leader slot ${verdicts[slot.status]}${how}`,
  ].filter(Boolean).join(" · ");
}

function caption(rounds, edges) {
  if (!rounds.length) return "No blocks yet in this epoch.";
  const slots = rounds.flatMap((r) => r.slots);
  const tally = Object.entries(verdicts).map(([status, word]) => `${slots.filter((s) => s.status === status).length} ${word}`);
  const thinned = { leaders: " Only edges to leaders are drawn.", primary: " Only edges to each round's first leader are drawn." }[edges] ?? "";
  return `Leader slots in rounds ${count(rounds[0].round)} to ${count(rounds.at(-1).round)}: ${tally.join(", ")}.${thinned} Point at a block for its details.`;
}

let redraw = 0;

function point(at) {
  pointer = at;
  cancelAnimationFrame(redraw);
  redraw = requestAnimationFrame(() => shown && drawDAG(shown));
}

for (const type of ["pointermove", "pointerdown"]) canvas.addEventListener(type, (e) => point({ x: e.offsetX, y: e.offsetY }));
// A finger leaves as soon as it is lifted, and its choice should stay.
canvas.addEventListener("pointerleave", (e) => e.pointerType === "touch" || point(null));
