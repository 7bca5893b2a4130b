// What the plots share.
const [BLUE, GREY, ORANGE, RED] = ["#1f5fa8", "#9aa3ad", "#d9822b", "#b3362e"];
const STATUS_COLOURS = [BLUE, "#7fb2dd", "#c3c8ce", RED];
const CONFIG = { responsive: true, displayModeBar: false, showTips: false, plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 2) };

// Plotly reads some markup in its labels.
const asText = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function layoutWith(entries) {
  const font = { family: "system-ui, sans-serif", size: 12, color: "#1d232a" };
  return { font, margin: { l: 10, r: 10, t: 10, b: 10 }, showlegend: false, hovermode: "closest", ...entries };
}

function axisTitled(title, entries = {}) {
  const style = { automargin: true, zeroline: false, gridcolor: "#e8eaed", exponentformat: "e" };
  return { title: { text: asText(title), standoff: 8 }, ...style, ...entries };
}

function limitLine(axis, value) {
  const other = axis === "x" ? "y" : "x";
  const ends = { [`${axis}0`]: value, [`${axis}1`]: value, [`${other}0`]: 0, [`${other}1`]: 1, [`${other}ref`]: "paper" };
  return { type: "line", line: { color: RED, width: 1, dash: "dash" }, ...ends };
}

// The values between which a column is drawn.
const spanOf = (column) => (!state.showsOutliers && column.core) || column.extent;

// Draws when the browser has shown the quicker changes. Of several requests for one drawing, only the last is met.
const pending = new Set();
function drawSoon(...drawings) {
  if (!pending.size) requestAnimationFrame(() => setTimeout(drawPending));
  for (const drawing of drawings) pending.add(drawing);
  byId("explorer").ariaBusy = "true";
}

// One at a time, so that the page answers the reader in between.
function drawPending() {
  const [drawing] = pending;
  try {
    drawing();
  } finally {
    pending.delete(drawing);
    if (pending.size) setTimeout(drawPending);
    else remember();
    byId("explorer").ariaBusy = String(pending.size > 0);
  }
}
