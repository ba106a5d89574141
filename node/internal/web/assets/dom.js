// Helpers for the page. Whatever comes from the node enters it as a text node.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const e = document.createElement(tag);
  if (className) e.className = className;
  e.append(...children);
  return e;
}

export function button(className, label, onClick) {
  const b = element("button", className, label);
  b.type = "button";
  b.addEventListener("click", onClick);
  return b;
}

// setText leaves unchanged text alone, so that it can be selected.
export function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

export const count = (n) => Math.round(n).toLocaleString("en-US");
export const plural = (n, noun) => `${count(n)} ${noun}${Math.round(n) === 1 ? "" : "s"}`;
export const validatorName = (author) => `V${author}`;
export const shortID = (peerID) => `…${peerID.slice(-6)}`;

export function duration(ms) {
  const units = [[86400e3, "d"], [3600e3, "h"], [60e3, "min"], [1e3, "s"]];
  const [size, unit] = units.find(([size]) => ms >= size) ?? [1, "ms"];
  return `${Number((ms / size).toPrecision(3))} ${unit}`;
}

export function clock(ms) {
  const time = new Date(ms);
  return `${time.toLocaleTimeString("en-GB")}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

// Refusal is an error that the node answered with.
export class Refusal extends Error {}

export async function ask(path, patience) {
  const response = await fetch(path, { signal: AbortSignal.timeout(patience) });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error);
  return answer;
}

// surface clears a canvas, and returns it in CSS pixels with the theme's colours.
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  const names = ["card", "rule", "text", "muted", "commit", "skip", "undecided", "loaded", "twin", "edge"];
  const colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  return { pen, width, height, colours };
}

export function label({ pen }, text, x, y, colour, align) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}
