// The stands' data, which stand is chosen, and its details. The map and the table listen for
// the events "stand-chosen" and "reading-changed".
"use strict";

const stands = JSON.parse(byId("stand-data").textContent);
stands.ids = stands.columns[0].cells;
stands.cuts = stands.readings[0]?.cuts;
stands.chosen = null;

function cellText(column, stand) {
  const cell = column.cells[stand];
  return cell === null ? "" : column.kind === "amount" ? amount(cell) : String(cell);
}

function chooseStand(stand, from) {
  stands.chosen = stand;
  showDetails(stand);
  dispatchEvent(new CustomEvent("stand-chosen", { detail: from }));
}

function showDetails(stand) {
  const facts = stands.columns.slice(1).map((column) => [column.name, cellText(column, stand)]);
  if (stands.cuts) {
    const periods = stands.cuts[stand].map((period) => stands.periods[period - 1]);
    facts.splice(1, 0, ["Cut in period", periods.join(", ") || "never"]);
  }
  const terms = facts
    .filter(([, text]) => text)
    .flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]);
  byId("details").className = "filled";
  byId("details").replaceChildren(
    element("h3", {}, `Stand ${stands.ids[stand]}`),
    element("dl", { className: "facts" }, ...terms),
    element("div", { className: "scroll" }, yieldTable(stand)),
  );
}

// A row for each output, and a column for each period in which the stand yields anything.
function yieldTable(stand) {
  const rows = [];
  for (const { name, cells } of stands.yields) {
    const pairs = cells[stand];
    const byPeriod = new Map();
    for (let i = 0; i < pairs.length; i += 2) byPeriod.set(pairs[i] || Infinity, pairs[i + 1]);
    if (byPeriod.size) rows.push({ name, byPeriod });
  }
  if (!rows.length) return "";
  const periods = [...new Set(rows.flatMap((row) => [...row.byPeriod.keys()]))];
  periods.sort((a, b) => a - b);
  const line = (tag, name, texts) =>
    element(
      "tr",
      {},
      element("th", {}, name),
      ...texts.map((text) => element(tag, { className: "number" }, text)),
    );
  const headings = periods.map((period) => (period === Infinity ? "no period" : String(period)));
  const lines = rows.map(({ name, byPeriod }) =>
    line("td", name, periods.map((t) => (byPeriod.has(t) ? amount(byPeriod.get(t)) : ""))),
  );
  const head = element("thead", {}, line("th", "Period", headings));
  return element("table", {}, head, element("tbody", {}, ...lines));
}

byId("reading")?.addEventListener("change", (event) => {
  stands.cuts = stands.readings[event.target.selectedIndex].cuts;
  if (stands.chosen !== null) showDetails(stands.chosen);
  dispatchEvent(new Event("reading-changed"));
});
