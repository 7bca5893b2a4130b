// The table and the values come at once, and the plots when the page has been shown.
byId("explorer").hidden = false;
setUpFilters();
setUpTable();
filterRows();
drawFilters();
drawTable();
if (state !== earlier) turnToChosen();
drawDesign();
drawSoon(setUpScatter, drawShape, drawCurves, setUpParallel);
addEventListener("resize", () => drawSoon(drawParallel));
