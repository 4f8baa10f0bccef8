// The table of stands: search, sorting and pages. Only the rows in sight are in the document.
"use strict";

(() => {
  const ON_SCREEN = 15;
  const ON_PAPER = 500;
  const PAPER_COLUMNS = 10; // as in stands.css
  const table = byId("stand-table");
  const collator = new Intl.Collator(undefined, { numeric: true });
  const columns = [...stands.columns];
  const cutColumn = { name: "Cut in period", kind: "text" };
  if (stands.cuts) columns.splice(2, 0, cutColumn);
  let order = stands.ids.map((_, stand) => stand);
  let found = order;
  let first = 0;
  let texts = null;

  const alignment = (column) => (column.kind === "text" ? "" : "number");

  function readCuts() {
    cutColumn.cells = stands.cuts?.map((periods) => periods.join(", ") || null);
  }

  function heading(column) {
    const button = element("button", {}, column.name);
    const cell = element("th", { scope: "col", className: alignment(column) }, button);
    button.onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const compare = column.kind === "text" ? collator.compare : (a, b) => a - b;
      order = [...order].sort((a, b) => {
        const [x, y] = [column.cells[a], column.cells[b]];
        return x === null || y === null ? (x === null) - (y === null) : sign * compare(x, y);
      });
      filter();
    };
    return cell;
  }

  function row(stand) {
    const button = element("button", {}, stands.ids[stand]);
    button.onclick = () => {
      chooseStand(stand, "table");
      (byId("map") ?? byId("details")).scrollIntoView({ block: "nearest" });
    };
    const cells = columns
      .slice(1)
      .map((column) => element("td", { className: alignment(column) }, cellText(column, stand)));
    return element("tr", { stand }, element("th", { scope: "row" }, button), ...cells);
  }

  // Amounts would match nearly any id, and a next best would pass for the alternative chosen.
  function searchText(_, stand) {
    const searched = stands.columns.filter(({ kind, name }) => kind !== "amount" && name !== "Next best");
    return searched.map((column) => column.cells[stand]).join("\n").toLowerCase();
  }

  function filter() {
    const query = byId("search").value.trim().toLowerCase();
    const period = byId("cut-in")?.value;
    found = order;
    if (period) {
      const wanted = (cuts) => (period === "0" ? !cuts.length : cuts.includes(Number(period)));
      found = found.filter((stand) => wanted(stands.cuts[stand]));
    }
    if (query) {
      texts ??= stands.ids.map(searchText);
      const words = query.split(/\s+/);
      const named = (stand) => stands.ids[stand].toLowerCase() === query;
      found = found.filter((stand) => words.every((word) => texts[stand].includes(word)));
      found = [...found.filter(named), ...found.filter((stand) => !named(stand))];
    }
    turnTo(0);
  }

  function turnTo(place) {
    first = place;
    show(first, ON_SCREEN);
  }

  function show(from, most) {
    const rows = found.slice(from, from + most);
    table.tBodies[0].replaceChildren(...rows.map(row));
    markChosen();
    const span = `${amount(from + 1)} to ${amount(from + rows.length)} of ${amount(found.length)}`;
    const among = found.length < order.length ? ` that match, among ${amount(order.length)}` : "";
    byId("shown").textContent = rows.length ? `Stands ${span}${among}.` : "No stand matches.";
    byId("earlier").disabled = from === 0;
    byId("later").disabled = from + most >= found.length;
    byId("earlier").hidden = byId("later").hidden = found.length <= most;
  }

  function markChosen() {
    for (const line of table.tBodies[0].rows) {
      line.classList.toggle("chosen", line.stand === stands.chosen);
    }
  }

  byId("search").addEventListener("input", filter);
  byId("cut-in")?.addEventListener("change", filter);
  byId("earlier").onclick = () => turnTo(first - ON_SCREEN);
  byId("later").onclick = () => turnTo(first + ON_SCREEN);
  addEventListener("stand-chosen", markChosen);
  addEventListener("reading-changed", () => {
    readCuts();
    filter();
  });
  addEventListener("beforeprint", () => {
    show(0, ON_PAPER);
    if (columns.length > PAPER_COLUMNS) {
      byId("shown").append(` The first ${PAPER_COLUMNS} of ${columns.length} columns.`);
    }
  });
  addEventListener("afterprint", () => turnTo(first));

  readCuts();
  table.tHead.append(element("tr", {}, ...columns.map(heading)));
  turnTo(0);
})();
