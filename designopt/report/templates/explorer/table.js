// The table of the designs that pass the filters, one page at a time.
const PAGE_ROWS = 15;
let sortedRows = [];

function setUpTable() {
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      state.page += step;
      drawTable();
    };
  }
  byId("table").onkeydown = (event) => {
    const next = sortedRows[sortedRows.indexOf(chosen) + { ArrowUp: -1, ArrowDown: 1 }[event.key]];
    if (next === undefined) return;
    event.preventDefault();
    choose(next);
  };
}

function sortBy(column) {
  Object.assign(state, { isDescending: state.sort === column.label && !state.isDescending, sort: column.label, page: 0 });
  drawTable();
  remember();
}

function turnToChosen() {
  if (sortedRows.includes(chosen)) state.page = Math.floor(sortedRows.indexOf(chosen) / PAGE_ROWS);
  drawTable();
}

function drawTable() {
  const columns = [calls, ...shownColumns()], { values } = columnNamed.get(state.sort), sign = state.isDescending ? -1 : 1;
  sortedRows = [...visibleRows].sort((a, b) => (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]) || data.statuses[a] - data.statuses[b]);
  const lastPage = Math.max(Math.ceil(sortedRows.length / PAGE_ROWS) - 1, 0);
  state.page = Math.min(state.page, lastPage);
  drawHeadings(columns);
  const [body] = byId("table").tBodies, first = state.page * PAGE_ROWS, rows = sortedRows.slice(first, first + PAGE_ROWS);
  body.replaceChildren();
  for (const row of rows) {
    const line = add(body, "tr", { className: row === chosen ? "chosen" : "", onclick: () => choose(row) });
    const standing = captionsOf(row)[0] ?? data.statusNames[data.statuses[row]];
    add(add(line, "td", { textContent: `${calls.values[row] || "imported"} ` }), "small", { textContent: standing });
    for (const column of columns.slice(1)) {
      add(line, "td", { textContent: formatValue(column, row, 5), className: column.broken.has(row) ? "bad" : "" });
    }
  }
  byId("previous").disabled = state.page === 0;
  byId("next").disabled = state.page === lastPage;
  byId("page").textContent = rows.length ? `${first + 1} to ${first + rows.length} of ${sortedRows.length}` : "";
  const sample = data.total > allRows.length ? ` They are the best and a sample of all ${data.total}.` : "";
  byId("count").textContent = `${visibleRows.length} of ${allRows.length} designs pass the filters.${sample}`;
}

function drawHeadings(columns) {
  byId("table").tHead.replaceChildren();
  const line = add(byId("table").tHead, "tr");
  for (const column of columns) {
    const order = column.label === state.sort ? (state.isDescending ? "descending" : "ascending") : null;
    add(add(line, "th", { ariaSort: order }), "button", { type: "button", textContent: column.label, onclick: () => sortBy(column) });
  }
}
