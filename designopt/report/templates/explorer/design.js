// The chosen design beside the baseline: its standing, its shape, its pictures, its curves and its values.
const COLOUR_BAR_WIDTH = 110;
const compared = () => (baseline === undefined || baseline === chosen ? [chosen] : [baseline, chosen]);
const colourOf = (row) => (row === baseline ? GREY : BLUE);

function choose(row) {
  chosen = row;
  state.call = calls.values[row];
  turnToChosen();
  drawDesign();
  drawSoon(drawShape, drawCurves, markInScatter, markInParallel);
}

function drawDesign() {
  const status = data.statuses[chosen], call = calls.values[chosen], file = data.files[chosen];
  const isRefuted = byId("refuted") && status === BEST;
  const broken = data.columns.filter((column) => column.broken.has(chosen)).map((column) => column.label);
  const cause = data.causes[chosen] ?? (broken.length ? `it breaks the limit on ${broken.slice(0, 5).join(", ")}` : "");
  const standing = ["Feasible", "Feasible", "Not feasible", "The call failed"][status] + (cause ? `: ${cause}.` : ".");
  byId("chosen").textContent = titleOf(chosen);
  byId("standing").textContent = isRefuted ? `Feasible in the run. ${byId("refuted").innerHTML}` : standing;
  byId("standing").className = isRefuted || status >= INFEASIBLE ? "bad" : "";
  byId("export").hidden = !(data.exportCommand && call);
  byId("export-command").textContent = `${data.exportCommand} ${call}`;
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(file?.text)}`;
  Object.assign(byId("download"), { hidden: !file, href, download: file?.name, textContent: `Download ${file?.name}` });
  drawPictures();
  drawValues(byId("values"), data.columns.slice(1).filter((column) => column.role !== "output"));
  drawValues(byId("other-values"), withRole("output"));
  byId("other-outputs").hidden = !withRole("output").length;
}

function drawValues(table, columns) {
  table.replaceChildren();
  const heading = add(table, "tr");
  for (const text of ["", ...compared().map((row) => (row === baseline ? "baseline" : "this design"))]) add(heading, "th", { textContent: text });
  for (const column of columns.filter((each) => compared().some((row) => each.values[row] !== null))) {
    const line = add(table, "tr");
    add(add(line, "th", { textContent: column.label }), "small", { textContent: column.rule ?? "" });
    for (const row of compared()) {
      const cell = add(line, "td", { textContent: `${formatValue(column, row)} `, className: column.broken.has(row) ? "bad" : "" });
      add(cell, "small", { textContent: column.margins?.[row] ?? "" });
    }
  }
}

function drawPictures() {
  byId("call-pictures").replaceChildren();
  for (const { name } of data.pictures[chosen] ?? []) {
    const pair = add(byId("call-pictures"), "div");
    for (const row of compared()) {
      const source = data.pictures[row]?.find((picture) => picture.name === name)?.source;
      if (!source) continue;
      const figure = add(pair, "figure"), image = add(figure, "img", { src: source, alt: name });
      const caption = add(figure, "figcaption", { textContent: `${name}, ${row === baseline ? "baseline" : "this design"}` });
      image.onclick = () => pair.classList.toggle("enlarged");
      image.onerror = () => {
        image.remove();
        caption.append(": the file is not beside this report, or is no picture.");
      };
    }
  }
}

function decode(text, Type = Float32Array) {
  return new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

// Returns a drawing as drawings.py has packed it: an array for each coordinate, and one for each corner of its facets.
function unpack(drawings, row) {
  if (!drawings.rows[row]) return null;
  const [index, text] = drawings.rows[row], family = drawings.families[index];
  family.decoded ??= [decode(family.first), decode(family.basis), family.facets && decode(family.facets, Uint32Array)];
  const [first, basis, facets] = family.decoded, flat = Float64Array.from(first);
  decode(text).forEach((coefficient, k) => {
    for (let i = 0; i < flat.length; i++) flat[i] += coefficient * basis[k * flat.length + i];
  });
  const split = (array, count) => Array.from({ length: count }, (_, k) => Array.from(array.filter((_, i) => i % count === k)));
  const coordinates = split(flat, family.scale.length).map((values, k) => values.map((value) => family.corner[k] + family.scale[k] * value));
  return { row, coordinates, corners: facets && split(facets, family.corners) };
}

const unpackCompared = (drawings) => compared().map((row) => unpack(drawings, row)).filter(Boolean);

function lineTrace({ row, coordinates: [x, y] }) {
  const name = row === baseline ? "baseline" : "this design";
  return { x, y, name, mode: "lines", line: { color: colourOf(row), width: 1.6 }, hovertemplate: "%{x:.4g}, %{y:.4g}" };
}

function outlineTrace({ row, coordinates, corners }) {
  const asEdges = (values) => corners[0].flatMap((_, k) => [...corners.map((corner) => values[corner[k]]), null]);
  return lineTrace({ row, coordinates: coordinates.map(corners ? asEdges : (values) => [...values, values[0]]) });
}

// The chosen surface is coloured by its distance from the baseline's, which is drawn beside it.
function surfaceTraces(shapes) {
  const [first, last] = [shapes[0].coordinates, shapes.at(-1).coordinates];
  const extents = first.map((values, k) => Math.max(...values, ...last[k]) - Math.min(...values, ...last[k]));
  const beside = extents[0] < extents[1] ? 0 : 1, isMatched = shapes.length > 1 && first[0].length === last[0].length;
  return shapes.map(({ row, coordinates, corners: [i, j, k] }) => {
    const [x, y, z] = coordinates.map((values, axis) => (row !== chosen && axis === beside ? values.map((value) => value + 1.25 * extents[axis]) : values));
    const trace = { type: "mesh3d", x, y, z, i, j, k, flatshading: true, hoverinfo: "skip", lighting: { ambient: 0.55, diffuse: 0.7, facenormalsepsilon: 0 } };
    if (row !== chosen || !isMatched) return { ...trace, color: row === baseline ? "#c3c8ce" : "#7fb2dd" };
    const intensity = x.map((_, n) => Math.hypot(...last.map((values, axis) => values[n] - first[axis][n])));
    const colorbar = { title: { text: "movement", side: "right" }, thickness: 10, len: 0.7, outlinewidth: 0, exponentformat: "e" };
    return { ...trace, intensity, colorscale: [[0, "#7fb2dd"], [0.5, "#f2d16b"], [1, RED]], colorbar };
  });
}

// Returns a scene that holds the surfaces whichever way they are turned. In perspective, the farther would seem smaller.
function sceneAround(traces) {
  const ranges = [..."xyz"].map((axis) => [Math.min, Math.max].map((end) => end(...traces.map((trace) => end(...trace[axis])))));
  const diagonal = Math.hypot(...ranges.map(([low, high]) => high - low));
  const { clientWidth, clientHeight } = byId("shape");
  const size = 2 * Math.min(1, (clientWidth - COLOUR_BAR_WIDTH) / clientHeight); // at 2, the diagonal fills the height
  const scene = { aspectmode: "manual", aspectratio: {}, camera: state.camera ?? { eye: { x: -1.5, y: -2, z: 1.8 }, projection: { type: "orthographic" } } };
  ranges.forEach(([low, high], k) => {
    scene[`${"xyz"[k]}axis`] = { visible: false, range: [low - 0.01 * diagonal, high + 0.01 * diagonal] };
    scene.aspectratio["xyz"[k]] = size * ((high - low) / diagonal + 0.02);
  });
  return scene;
}

function drawShape() {
  const shapes = data.shapes?.rows[chosen] ? unpackCompared(data.shapes) : [], isSolid = shapes[0]?.coordinates.length === 3;
  const notes = [shapes.length > 1 && "The baseline is grey.", isSolid && "Drag to turn it.", data.shapes && !shapes.length && "This design's shape is not in the page."];
  byId("shape-note").textContent = notes.filter(Boolean).join(" ");
  byId("shape").hidden = !shapes.length;
  if (!shapes.length) return;
  const isNew = !byId("shape").data;
  const plane = { xaxis: axisTitled(""), yaxis: axisTitled("", { scaleanchor: "x" }) };
  byId("shape").classList.toggle("solid", isSolid);
  const traces = isSolid ? surfaceTraces(shapes) : shapes.map(outlineTrace);
  Plotly.react("shape", traces, layoutWith(isSolid ? { scene: sceneAround(traces) } : plane), { ...CONFIG, scrollZoom: isSolid });
  if (!isNew) return;
  byId("shape").on("plotly_relayout", (changes) => (state.camera = changes["scene.camera"] ?? state.camera));
}

function drawCurves() {
  data.curves.forEach((curve, k) => {
    const plot = byId("curves-of-design").children[k] ?? add(byId("curves-of-design"), "div", { className: "plot" });
    plot.hidden = !curve.drawings.rows[chosen];
    if (plot.hidden) return;
    const traces = unpackCompared(curve.drawings).map(lineTrace);
    if (curve.measured) traces.push({ x: curve.measured[0], y: curve.measured[1], name: "measured", mode: "markers", marker: { color: "#1d232a", size: 4 } });
    const layout = layoutWith({
      xaxis: axisTitled(curve.xLabel, { type: curve.isLog ? "log" : "linear" }),
      yaxis: axisTitled(curve.yLabel),
      shapes: (curve.limits ?? []).map((limit) => limitLine("y", limit)),
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
    });
    Plotly.react(plot, traces, layout, CONFIG);
  });
}
