"use strict";
// Users' names reach the page through textContent alone, so they stay text.
const data = JSON.parse(document.getElementById("front-data").textContent);
const byId = (id) => document.getElementById(id);
const everyone = data.baseline ? [data.baseline, ...data.designs] : data.designs;
let chosen = data.designs[Math.floor(data.designs.length / 2)];

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function extent(values) {
  const low = Math.min(...values), high = Math.max(...values);
  const margin = 0.05 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function ticks([low, high]) {
  const rough = (high - low) / 5, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

// Draws the axes, and returns the map from values to places.
function frame(svg, points, xLabel, yLabel) {
  const { width, height } = svg.viewBox.baseVal;
  const [left, right, top, bottom] = [80, width - 20, 10, height - 42];
  const xs = extent(points.map((p) => p[0])), ys = extent(points.map((p) => p[1]));
  const x = (value) => left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - left);
  const y = (value) => bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - top);
  svg.replaceChildren();
  for (const value of ticks(xs)) {
    add(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom });
    add(svg, "text", { x: x(value), y: bottom + 16, "text-anchor": "middle" }, value);
  }
  for (const value of ticks(ys)) {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) });
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, value);
  }
  add(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, xLabel);
  add(svg, "text", { transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
  return (point) => [x(point[0]), y(point[1])];
}

const classOf = (design) => (design === data.baseline ? "baseline" : "design");

function drawFront() {
  const svg = byId("front-plot"), pair = [byId("across").selectedIndex, byId("up").selectedIndex];
  const points = everyone.map((design) => pair.map((k) => design.objectives[k]));
  const place = frame(svg, points, ...pair.map((k) => data.objectives[k]));
  everyone.forEach((design, k) => {
    const [cx, cy] = place(points[k]);
    const dot = add(svg, "circle", { cx, cy, r: 4.5, class: classOf(design) + (design === chosen ? " chosen" : "") });
    add(dot, "title", {}, design.title);
    dot.addEventListener("click", () => choose(design));
    if (design === data.baseline) add(svg, "text", { x: cx, y: cy - 10, "text-anchor": "middle" }, "baseline");
  });
}

// The chosen design over the baseline, of those that have this part.
function withPart(id, part) {
  byId(id).style.display = chosen[part] ? "" : "none";
  return chosen[part] ? [data.baseline, chosen].filter((design) => design && design[part]) : [];
}

function drawOutline() {
  const svg = byId("outline"), designs = withPart("outline", "outline");
  svg.replaceChildren();
  if (!designs.length || !chosen.outline.length) return;
  const points = designs.flatMap((design) => design.outline);
  const xs = extent(points.map((p) => p[0])), ys = extent(points.map((p) => -p[1]));
  svg.setAttribute("viewBox", [xs[0], ys[0], xs[1] - xs[0], ys[1] - ys[0]].join(" "));
  for (const design of designs) {
    add(svg, "polygon", { class: classOf(design), points: design.outline.map(([x, y]) => [x, -y]).join(" ") });
  }
}

function drawTrace() {
  const svg = byId("trace"), designs = withPart("trace", "trace");
  if (!designs.length) return;
  const place = frame(svg, designs.flatMap((design) => design.trace.points), chosen.trace.x_label, chosen.trace.y_label);
  for (const design of designs) {
    add(svg, "polyline", { class: classOf(design), points: design.trace.points.map(place).join(" ") });
  }
}

function choose(design) {
  chosen = design;
  byId("chosen").textContent = design.title;
  byId("values").replaceChildren();
  for (const [name, value] of design.values) {
    const row = add(byId("values"), "tr", {});
    add(row, "th", {}, name);
    add(row, "td", {}, value);
  }
  const href = "data:text/plain;charset=utf-8," + encodeURIComponent(design.file.text);
  Object.assign(byId("download"), { href, download: design.file.name, textContent: `Download ${design.file.name}` });
  drawFront();
  drawOutline();
  drawTrace();
}

["across", "up"].forEach((id, k) => {
  for (const name of data.objectives) add(byId(id), "option", {}, name);
  byId(id).selectedIndex = k;
  byId(id).addEventListener("change", drawFront);
});
byId("front-plot").addEventListener("keydown", (event) => {
  const next = everyone[everyone.indexOf(chosen) + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
  if (next) choose(next);
});
choose(chosen);
