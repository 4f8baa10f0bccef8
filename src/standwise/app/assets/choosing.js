// The stands that are chosen on the map or in the table, and the locks that are put on them.
"use strict";

const changedMark = (moved) => ({ label: "Changed", stands: moved, colour: "#d5007f", pixels: 1.5 });

function offerOptions(list, pairs) {
  const before = list.value;
  list.replaceChildren(...pairs.map(([words, value]) => new Option(words, value, false, value === before)));
}

function showSchedule(data) {
  const ids = data.columns[0].cells;
  if (stands.chosen.some((stand) => stands.ids[stand] !== ids[stand])) chooseStands([], "page");
  const locked = { label: "Locked", stands: data.locked, colour: "black", pixels: 1.5, dashed: true };
  const moved = data.moved.filter((stand) => stand < ids.length);
  offerOptions(byId("lock-output"), data.outputs.map((name) => [name, name]));
  const periods = data.periods.map((label, t) => [`in period ${label}`, String(t + 1)]);
  offerOptions(byId("lock-period"), [["at any time", ""], ...periods]);
  Object.assign(stands, { moved, locked: data.locked });
  narrowTable();
  loadStands({ ...data, marks: [changedMark(moved), locked] });
  offerUnlock();
}

function narrowTable() {
  const only = byId("only").value && new Set(stands[byId("only").value]);
  standTable.only = only ? (stand) => only.has(stand) : null;
}

function offerUnlock() {
  const locked = new Set(stands.locked);
  allow(byId("unlock"), stands.chosen.some((stand) => locked.has(stand)));
}

addEventListener("stands-chosen", async () => {
  const { chosen } = stands;
  const id = stands.ids[chosen[0]];
  byId("chosen").hidden = !chosen.length;
  byId("chosen").parentNode.scrollTop = 0;
  byId("chosen-name").textContent = chosen.length === 1 ? `Stand ${id}` : `${amount(chosen.length)} stands`;
  byId("details").hidden = chosen.length !== 1;
  offerUnlock();
  byId("fix-to").replaceChildren(new Option("as scheduled now", ""));
  const reply = chosen.length === 1 && (await act("alternatives", { stand: id }, { quiet: true }));
  if (reply && stands.chosen === chosen) byId("fix-to").append(...reply.names.map((name) => new Option(`to ${name}`, name)));
});

for (const button of document.querySelectorAll("[data-decision]")) {
  button.onclick = () => {
    if (button.ariaDisabled === "true") return;
    act("decide", {
      decision: button.dataset.decision,
      stands: stands.chosen.map((stand) => stands.ids[stand]),
      output: byId("lock-output").value,
      period: Number(byId("lock-period").value) || null,
      alternative: byId("fix-to").value || null,
    });
  };
}

byId("only").onchange = () => {
  narrowTable();
  standTable.filter(0);
};
byId("choose-found").onclick = () => {
  chooseStands(standTable.found, "page");
  byId("chosen-name").focus();
};
byId("choose-none").onclick = () => {
  chooseStands([], "page");
  document.querySelector("[role=tab][aria-selected=true]").focus();
};
byId("period").addEventListener("input", ({ target }) => (byId("lock-period").selectedIndex = target.value));
byId("lasso").onclick = ({ target }) => (target.ariaPressed = String(target.ariaPressed !== "true"));
standMap.lassoes = (event) => event.shiftKey || byId("lasso").ariaPressed === "true";
