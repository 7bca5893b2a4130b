// The parallel coordinates. Dragging along an axis sets that column's range, and dragging its label moves it.
const MAX_LINES = 1000; // more would only be slower, as they hide one another
const AXIS_WIDTH = 84, MAX_LABEL = 22, MARGIN = { l: 60, r: 60, t: 80, b: 24 };

function setUpParallel() {
  for (const column of data.columns.slice(1)) {
    addCheckbox(byId("columns"), column.label, state.shown.includes(column.label), (isIn) => {
      state.shown = toggled(state.shown, column.label, isIn);
      drawTable();
      drawSoon(drawParallel);
    });
  }
  drawParallel();
  byId("parallel").on("plotly_restyle", () => {
    const { dimensions } = byId("parallel").data[0];
    state.shown = dimensions.map((each) => each.name);
    for (const { name, constraintrange } of dimensions) followBrush(columnNamed.get(name), constraintrange);
    drawFilters();
    applyFilters({ keepsParallel: allRows.length <= MAX_LINES });
    markInParallel();
  });
}

function followBrush(column, brush) {
  if (String(brush) === String(brushOf(column))) return;
  setRange(column, brush && rangeFromDrag(column, brush.flat().map((end) => (isLog(column) ? 10 ** end : end))));
}

// Returns where a value lies on its axis. An outlier lies at the end.
function placeOf(column, value) {
  const [low, high] = spanOf(column), inside = Math.min(Math.max(value ?? low, low), high);
  return isLog(column) ? Math.log10(inside) : inside;
}

function axisEnds(column) {
  const [low, high] = spanOf(column).map((value) => placeOf(column, value));
  return low < high ? [low, high] : [low - 1, low + 1];
}

function brushOf(column) {
  const [low, high] = rangeOf(column) ?? [null, null];
  return low === null && high === null ? undefined : [placeOf(column, low), placeOf(column, high ?? Infinity)];
}

function dimension(column, rows) {
  const label = column.label.length > MAX_LABEL ? `${column.label.slice(0, MAX_LABEL - 1)}…` : column.label;
  return {
    name: column.label,
    label: asText(isLog(column) ? `log₁₀ ${label}` : label),
    values: rows.map((row) => placeOf(column, column.values[row])),
    range: axisEnds(column),
    constraintrange: brushOf(column),
    multiselect: false,
    tickformat: ".4~g",
    ...(column.choices && { tickvals: [...column.choices.keys()], ticktext: column.choices.map(asText) }),
  };
}

// Returns no more than MAX_LINES rows. The best designs and those that pass the filters each get a share.
function sampled(rows) {
  const visible = new Set(visibleRows), kept = [];
  const groupOf = (row) => (!visible.has(row) ? 2 : data.statuses[row] === BEST ? 0 : 1);
  const groups = [0, 1, 2].map((k) => rows.filter((row) => groupOf(row) === k)).sort((a, b) => a.length - b.length);
  groups.forEach((group, k) => {
    const count = Math.min(group.length, Math.floor((MAX_LINES - kept.length) / (groups.length - k)));
    for (let i = 0; i < count; i++) kept.push(group[Math.floor((i * group.length) / count)]);
  });
  return kept;
}

function drawParallel() {
  const columns = shownColumns(), outputs = columns.filter((column) => column.role !== "variable");
  const otherRanges = Object.entries(state.ranges).filter(([label]) => !state.shown.includes(label));
  const isDrawn = (row) =>
    state.statuses.includes(data.statuses[row]) &&
    otherRanges.every((range) => passes(row, range)) &&
    outputs.every((column) => column.values[row] !== null);
  const candidates = allRows.filter(isDrawn), rows = sampled(candidates);
  byId("parallel-note").textContent = rows.length < candidates.length ? `It draws ${rows.length} of the designs, and filters them all.` : "";
  const colorscale = [...STATUS_COLOURS].reverse().map((colour, k) => [k / FAILED, colour]);
  const line = { color: rows.map((row) => FAILED - data.statuses[row]), colorscale, cmin: 0, cmax: FAILED }; // the best on top
  const dimensions = columns.map((column) => dimension(column, rows));
  const trace = { type: "parcoords", dimensions, line, labelangle: -20, unselected: { line: { opacity: 0 } } };
  byId("parallel-frame").style.minWidth = `${AXIS_WIDTH * columns.length}px`;
  const layout = layoutWith({ margin: MARGIN, width: byId("parallel").clientWidth, xaxis: { visible: false }, yaxis: { visible: false } });
  Plotly.react("parallel", rows.length && columns.length ? [trace] : [], layout, CONFIG);
  markInParallel();
}

// The chosen design's line lies over the plot, where it stands out and costs no drawing of the others.
function markInParallel() {
  const columns = shownColumns(), { clientWidth, clientHeight } = byId("parallel");
  const [width, height] = [clientWidth - MARGIN.l - MARGIN.r, clientHeight - MARGIN.t - MARGIN.b];
  const points = columns.flatMap((column, k) => {
    const [low, high] = axisEnds(column), share = (placeOf(column, column.values[chosen]) - low) / (high - low);
    return column.values[chosen] === null ? [] : [MARGIN.l + (width * k) / Math.max(columns.length - 1, 1), MARGIN.t + height * (1 - share)];
  });
  byId("chosen-line").setAttribute("points", points.join(" "));
}
