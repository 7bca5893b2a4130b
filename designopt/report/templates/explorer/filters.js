// The controls that filter the designs, by their status and by ranges of their values.
function setUpFilters() {
  data.statusNames.forEach((name, status) => {
    const count = data.statuses.filter((each) => each === status).length;
    if (!count) return;
    const label = addCheckbox(byId("statuses"), `${name} (${count})`, true, (isIn) => {
      state.statuses = toggled(state.statuses, status, isIn);
      applyFilters();
    });
    label.dataset.status = status;
    label.firstChild.style.accentColor = STATUS_COLOURS[status];
  });
  add(byId("add-range"), "option", { textContent: "filter by a range…" });
  for (const column of data.columns) add(byId("add-range"), "option", { textContent: column.label });
  byId("add-range").onchange = ({ target }) => {
    const column = data.columns[target.selectedIndex - 1];
    setRange(column, rangeOf(column) ?? [null, null]);
    target.selectedIndex = 0;
    drawFilters();
  };
  byId("reset").onclick = () => {
    Object.assign(state, { ranges: {}, statuses: [BEST, FEASIBLE, INFEASIBLE, FAILED] });
    drawFilters();
    applyFilters();
  };
}

function setRange(column, range) {
  state.ranges = { ...state.ranges, [column.label]: range };
  if (!range) delete state.ranges[column.label];
}

function drawFilters() {
  for (const label of byId("statuses").children) label.firstChild.checked = state.statuses.includes(Number(label.dataset.status));
  byId("ranges").replaceChildren();
  for (const [label, range] of Object.entries(state.ranges)) {
    const line = add(byId("ranges"), "p", { className: "range" }), column = columnNamed.get(label);
    line.append(label);
    ["from", "to"].forEach((word, end) => {
      line.append(` ${word} `);
      const input = column.choices ? addChoice(line, column) : add(line, "input", { placeholder: column.extent[end] });
      Object.assign(input, { value: range[end] ?? "", ariaLabel: `${label} ${word}` });
      input.onchange = () => {
        const number = Number(input.value.replace(",", ".").replace("−", "-")); // a field of type "number" would drop a comma
        range[end] = input.value.trim() && Number.isFinite(number) ? number : null;
        input.value = range[end] ?? "";
        applyFilters();
      };
    });
    add(line, "button", { type: "button", textContent: "Remove" }).onclick = () => {
      setRange(column, undefined);
      drawFilters();
      applyFilters();
    };
  }
}

function addChoice(parent, column) {
  const select = add(parent, "select");
  add(select, "option", { value: "" });
  column.choices.forEach((choice, value) => add(select, "option", { value, textContent: choice }));
  return select;
}

// Returns a dragged range with few digits. An end at or beyond the edge of the axis is open.
function rangeFromDrag(column, ends) {
  const [low, high] = [Math.min(...ends), Math.max(...ends)], [least, greatest] = spanOf(column);
  if (column.choices) return [Math.max(Math.ceil(low), 0), Math.min(Math.floor(high), column.choices.length - 1)];
  const rounded = (value) => {
    const spare = isLog(column) || !value || low === high ? 0 : Math.floor(Math.log10(Math.abs(value) / (high - low)));
    return Number(value.toPrecision(Math.min(3 + Math.max(spare, 0), 15)));
  };
  return [low <= least ? null : rounded(low), high >= greatest ? null : rounded(high)];
}

function applyFilters({ keepsParallel = false } = {}) {
  filterRows();
  state.page = 0;
  drawTable();
  drawSoon(drawScatter, ...(keepsParallel ? [] : [drawParallel]));
}
