"use strict";
// The data, and what the reader has chosen. A "row" is a design's index in the data's lists.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const [BEST, FEASIBLE, INFEASIBLE, FAILED] = [0, 1, 2, 3];
const allRows = data.statuses.map((_, row) => row);
const chief = new Map(data.captions);
const baseline = chief.get("baseline");
const calls = data.columns[0];
const columnNamed = new Map(data.columns.map((column) => [column.label, column]));
const withRole = (role) => data.columns.filter((column) => column.role === role);
for (const column of data.columns) {
  const known = column.values.filter((value) => value !== null);
  column.extent = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  column.sharedDigits ??= 0;
  column.broken = new Set(column.broken);
}

function firstState() {
  const [first, second] = withRole("objective");
  const across = second ? first : (withRole("limit")[0] ?? calls);
  return {
    statuses: [BEST, FEASIBLE, INFEASIBLE],
    ranges: {}, // by column: the least and the greatest value, where null is no limit
    across: across.label,
    up: (second ?? first).label,
    logs: data.columns.filter((column) => column.isLog).map((column) => column.label),
    showsOutliers: false,
    shown: data.columns.filter((column) => column.isShown).map((column) => column.label),
    sort: first.label,
    isDescending: first.isMaximised ?? false,
    page: 0,
    call: null, // that of the design which the reader chose. Until then, the best is shown
    camera: null,
  };
}

// Columns are named by their labels and designs by their calls, which still hold in a later page of the same run.
const earlier = remembered.explorer;
const named = earlier ? [earlier.across, earlier.up, earlier.sort, ...earlier.shown, ...Object.keys(earlier.ranges)] : [];
const state = (remembered.explorer = earlier && named.every((label) => columnNamed.has(label)) ? earlier : firstState());
const storedRow = state.call ? calls.values.indexOf(state.call) : -1;
let chosen = storedRow >= 0 ? storedRow : (chief.get("knee") ?? chief.get("best") ?? data.captions.at(-1)[1]);
let visibleRows = allRows;

const rangeOf = (column) => (Object.hasOwn(state.ranges, column.label) ? state.ranges[column.label] : undefined);
const isLog = (column) => state.logs.includes(column.label) && column.extent[0] > 0;
const shownColumns = () => state.shown.map((label) => columnNamed.get(label));
const captionsOf = (row) => data.captions.filter((pair) => pair[1] === row).map((pair) => pair[0]);
const titleOf = (row) => [...captionsOf(row), calls.values[row] ? `call ${calls.values[row]}` : "imported"].join(", ");
const toggled = (list, item, isIn) => [...list.filter((each) => each !== item), ...(isIn ? [item] : [])];

function passes(row, [label, [low, high]]) {
  const value = columnNamed.get(label).values[row];
  return (low === null && high === null) || (value !== null && value >= (low ?? -Infinity) && value <= (high ?? Infinity));
}

function filterRows() {
  const ranges = Object.entries(state.ranges);
  visibleRows = allRows.filter((row) => state.statuses.includes(data.statuses[row]) && ranges.every((range) => passes(row, range)));
}

function formatValue(column, row, digits = 6) {
  const value = column.values[row];
  if (value === null) return "";
  if (column.choices) return String(column.choices[value]);
  let rounded = Number.isInteger(value) && Math.abs(value) < 1e7 ? value : Number(value.toPrecision(digits + column.sharedDigits));
  if (column.broken.has(row) && column.limits.includes(rounded)) rounded = value; // or it would seem to meet its limit
  return rounded && (Math.abs(rounded) >= 1e7 || Math.abs(rounded) < 1e-4) ? rounded.toExponential() : String(rounded);
}

// Users' names reach the page through textContent alone, so they stay text.
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addCheckbox(parent, text, checked, onChange) {
  const label = add(parent, "label");
  add(label, "input", { type: "checkbox", checked, onchange: (event) => onChange(event.target.checked) });
  label.append(` ${text}`);
  return label;
}
