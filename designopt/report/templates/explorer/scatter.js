// The scatter plot.
const MAX_SVG_POINTS = 1000; // more are drawn by WebGL, where the browser has it
const hasWebGl = Boolean(document.createElement("canvas").getContext("webgl"));
const scatterColumns = () => [columnNamed.get(state.across), columnNamed.get(state.up)];

function setUpScatter() {
  for (const id of ["across", "up"]) {
    for (const column of data.columns) add(byId(id), "option", { textContent: column.label });
    byId(id).onchange = () => {
      state[id] = data.columns[byId(id).selectedIndex].label;
      drawSoon(drawScatter);
    };
    byId(`${id}-log`).onchange = ({ target }) => {
      state.logs = toggled(state.logs, state[id], target.checked);
      drawSoon(drawScatter, drawParallel);
    };
  }
  byId("outliers").onchange = ({ target }) => {
    state.showsOutliers = target.checked;
    drawSoon(drawScatter, drawParallel);
  };
  drawScatter();
  byId("scatter").on("plotly_click", ({ points }) => choose(points[0].customdata));
  byId("scatter").on("plotly_selected", (event) => {
    if (!event?.range) return;
    scatterColumns().forEach((column, k) => setRange(column, rangeFromDrag(column, event.range["xy"[k]])));
    drawFilters();
    applyFilters();
  });
}

function scatterAxis(column) {
  const ends = spanOf(column).map(isLog(column) ? Math.log10 : Number);
  const margin = 0.05 * (ends[1] - ends[0] || Math.abs(ends[1]) || 1);
  const logTicks = isLog(column) && { tickformat: "~g", ...(ends[1] - ends[0] > 2 && { dtick: Math.ceil((ends[1] - ends[0]) / 7) }) };
  const ticks = column.choices ? { tickvals: [...column.choices.keys()], ticktext: column.choices.map(asText) } : logTicks;
  return axisTitled(column.label, { type: isLog(column) ? "log" : "linear", range: [ends[0] - margin, ends[1] + margin], ...ticks });
}

function dots(rows, marker, entries = {}) {
  const [x, y] = scatterColumns().map((column) => rows.map((row) => column.values[row]));
  const type = hasWebGl && allRows.length > MAX_SVG_POINTS ? "scattergl" : "scatter";
  const hovertext = rows.map((row) => asText(titleOf(row)));
  return { type, mode: "markers", x, y, customdata: rows, hovertext, hoverinfo: "text+x+y", marker, ...entries };
}

// Returns the limits' lines, and a ring around the chosen design. These are much quicker to draw again than the dots.
function scatterMarks() {
  const columns = scatterColumns(), isInView = (share) => share >= 0 && share <= 1;
  const [xanchor, yanchor] = columns.map((column) => shareOfAxis(column, column.values[chosen] ?? NaN));
  const size = { xref: "paper", yref: "paper", xsizemode: "pixel", ysizemode: "pixel", x0: -9, x1: 9, y0: -9, y1: 9 };
  const ring = { type: "circle", xanchor, yanchor, ...size, line: { color: ORANGE, width: 3 } };
  const limitsInView = (column) => (column.limits ?? []).filter((limit) => isInView(shareOfAxis(column, limit)));
  const lines = columns.flatMap((column, k) => limitsInView(column).map((limit) => limitLine("xy"[k], limit)));
  return isInView(xanchor) && isInView(yanchor) ? [...lines, ring] : lines;
}

function shareOfAxis(column, value) {
  const [low, high] = scatterAxis(column).range;
  return ((isLog(column) ? Math.log10(value) : value) - low) / (high - low);
}

function markInScatter() {
  Plotly.relayout("scatter", { shapes: scatterMarks() });
}

function drawScatter() {
  const columns = scatterColumns(), size = allRows.length > MAX_SVG_POINTS ? 5 : 7;
  const traces = [FAILED, INFEASIBLE, FEASIBLE, BEST].map((status) => {
    const marker = { color: STATUS_COLOURS[status], size: size + 2 * (status === BEST), symbol: status >= INFEASIBLE ? "x" : "circle" };
    return dots(visibleRows.filter((row) => data.statuses[row] === status), marker, { name: data.statusNames[status] });
  });
  traces.push(dots(baseline === undefined ? [] : [baseline], { color: "#1d232a", size: 12, symbol: "square-open" }, { name: "baseline" }));
  const layout = layoutWith({
    xaxis: scatterAxis(columns[0]),
    yaxis: scatterAxis(columns[1]),
    shapes: scatterMarks(),
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "select", // a finger must still scroll the page
    selections: [],
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "reversed", itemclick: false, itemdoubleclick: false },
  });
  Plotly.react("scatter", traces, layout, { ...CONFIG, doubleClick: false, showAxisDragHandles: false }); // the marks need these ranges
  drawScatterControls(columns);
}

function drawScatterControls(columns) {
  ["across", "up"].forEach((id, k) => {
    byId(id).selectedIndex = data.columns.indexOf(columns[k]);
    Object.assign(byId(`${id}-log`), { checked: isLog(columns[k]), disabled: columns[k].extent[0] <= 0 });
  });
  const isOutlier = (row) => (column) => column.core && column.values[row] !== null && !passes(row, [column.label, column.core]);
  const count = visibleRows.filter((row) => columns.some(isOutlier(row))).length;
  byId("outlier-control").hidden = !data.columns.some((column) => column.core);
  byId("outliers").checked = state.showsOutliers;
  byId("outlier-text").textContent = `show outliers (${count} here)`;
}
