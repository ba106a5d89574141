// The charts of throughput and latency: a point for each second.

import { $, duration, label, surface } from "./dom.js";

const margin = { left: 50, right: 6, top: 8, bottom: 20 };
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });

export function drawCharts(seconds) {
  drawChart($("tps-chart"), seconds, (n) => compact.format(n), [{ colour: "commit", fill: true, value: (s) => s.txs }]);
  // Idle rounds are slow on purpose, and would flatten the seconds that had work.
  const busy = seconds.some((s) => s.pool);
  drawChart($("latency-chart"), seconds, duration, [
    { colour: "edge", value: (s) => (busy && !s.txs ? undefined : s.block?.p50) },
    { colour: "undecided", value: (s) => s.pool?.p95 },
    { colour: "loaded", fill: true, value: (s) => s.pool?.p50 },
  ]);
}

// ceiling returns a round number, at or above n, whose half is round too.
function ceiling(n) {
  const power = 10 ** Math.floor(Math.log10(n));
  return power * [1, 2, 3, 4, 6, 8, 10].find((m) => m * power >= n);
}

function drawChart(canvas, seconds, format, series) {
  const s = surface(canvas);
  const { pen, width, height, colours } = s;
  const span = Math.max(30, 10 * Math.ceil(seconds.length / 10));
  const values = series.flatMap(({ value }) => seconds.map(value)).filter((v) => v !== undefined);
  const top = ceiling(Math.max(4, ...values));
  const x = (age) => width - margin.right - (age / span) * (width - margin.left - margin.right);
  const y = (value) => height - margin.bottom - (value / top) * (height - margin.top - margin.bottom);

  for (const value of [0, top / 2, top]) {
    pen.fillStyle = colours.rule;
    pen.fillRect(margin.left, Math.round(y(value)), x(0) - margin.left, 1);
    label(s, value ? format(value) : "0", margin.left - 8, y(value), colours.muted, "right");
  }
  label(s, `${span} s ago`, x(span), height - 7, colours.muted, "left");
  label(s, `${span / 2} s`, x(span / 2), height - 7, colours.muted, "center");
  label(s, "now", x(0), height - 7, colours.muted, "right");
  if (!values.length) label(s, "Nothing measured yet", x(span / 2), y(top * 0.75), colours.muted, "center");

  for (const { colour, fill, value } of series) {
    const runs = [[]]; // a second with no sample breaks the line
    seconds.forEach((second, i) => {
      if (value(second) === undefined) runs.push([]);
      else runs.at(-1).push([x(seconds.length - 1 - i), y(value(second))]);
    });
    for (const run of runs.filter((run) => run.length)) drawRun(pen, run, colours[colour], fill && y(0));
  }
}

function drawRun(pen, points, colour, floor) {
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineWidth = 1.75;
  pen.lineJoin = "round";
  pen.beginPath();
  if (points.length === 1) {
    pen.arc(...points[0], 2, 0, 2 * Math.PI);
    return pen.fill();
  }
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
  if (!floor) return;
  pen.lineTo(points.at(-1)[0], floor);
  pen.lineTo(points[0][0], floor);
  pen.globalAlpha = 0.13;
  pen.fill();
  pen.globalAlpha = 1;
}
