// The frame of an open plan: its state, the tabs, the forms, the plan's text and the downloads.
"use strict";

// Unlike `disabled`, this leaves the button with the focus.
const allow = (button, allowed) => (button.ariaDisabled = String(!allowed));

const tabs = (() => {
  const all = [...document.querySelectorAll("[role=tab]")];
  const offered = () => all.filter((tab) => !tab.hidden);
  let wanted = null;

  function draw() {
    const shown = offered().includes(wanted) ? wanted : offered()[0];
    for (const tab of all) {
      tab.ariaSelected = String(tab === shown);
      tab.tabIndex = tab === shown ? 0 : -1;
      byId(tab.getAttribute("aria-controls")).hidden = tab !== shown;
    }
    document.body.dataset.tab = shown.id;
  }

  for (const tab of all) {
    tab.onclick = () => {
      wanted = tab;
      draw();
    };
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step && offered().at((offered().indexOf(tab) + step) % offered().length);
      next?.click();
      next?.focus();
    };
  }

  function offer(names) {
    for (const [name, on] of Object.entries(names)) byId(`tab-${name}`).hidden = !on;
    draw();
  }
  return { offer };
})();

{
  let [mapped, scheduled] = [false, false];
  const offerTabs = () => tabs.offer({ map: mapped && scheduled, stands: scheduled, compare: scheduled, text: true });

  receivers.outlines = (outlines) => {
    mapped = outlines !== null;
    if (mapped) standMap.show(outlines, { wheelZooms: true });
    else standMap.close();
  };

  receivers.stands = (data) => {
    scheduled = data !== null;
    offerTabs();
    outdateComparison();
    if (data) showSchedule(data);
    else if (stands.ids) chooseStands([], "page");
  };

  receivers.state = (state) => {
    const running = ["solving", "searching"].includes(state.phase);
    document.body.dataset.phase = state.phase;
    document.title = `${state.unsaved ? "• " : ""}${state.title}: Standwise`;
    byId("title").textContent = state.title;
    byId("file").textContent = `${state.file}${state.unsaved ? ", with unsaved changes" : ", saved"}`;
    for (const name of ["undo", "redo"]) {
      allow(byId(name), state[name] !== null);
      byId(name).title = state[name] ?? "";
    }
    const stop = byId("stop");
    [stop.textContent, stop.dataset.do] = running ? ["Stop", "stop"] : ["Search on", "search_on"];
    allow(stop, running || state.open);
    for (const button of document.querySelectorAll("[data-download]")) {
      button.disabled = !state.downloads.includes(button.dataset.download);
    }
    const said = ["verdict", "cost", "conflict"].map((id) => byId(id)?.textContent ?? "");
    if (!running) byId("spoken").textContent = said.join(" ");
    if (!running && state.downloads.length > 1) compareAgain();
  };
}

// Text that has been typed and not applied is never replaced, and outlives a reload.
const typing = (() => {
  const area = byId("plan-text");
  let [latest, base] = [null, null];
  const typed = () => base !== null && area.value !== base.text;

  function note() {
    const stale = "The plan has changed since you began. Applying this replaces those changes.";
    byId("typed").textContent = !typed() ? "" : base.stamp === latest.stamp ? "Not applied yet." : stale;
    byId("tab-text").textContent = typed() ? "Plan file, with text to apply" : "Plan file";
    for (const id of ["write", "unwrite"]) allow(byId(id), typed());
    if (typed()) sessionStorage.setItem("typed", JSON.stringify([base, area.value]));
    else sessionStorage.removeItem("typed");
  }

  function take() {
    [base, area.value] = [latest, latest.text];
    note();
  }

  const apply = () => act("write", { text: area.value, stamp: latest.stamp }, { holder: byId("writing").querySelector(".faults") });

  receivers.text = (given) => {
    const kept = latest === null && JSON.parse(sessionStorage.getItem("typed"));
    if (kept) [base, area.value] = kept;
    latest = given;
    typed() && area.value !== given.text ? note() : take();
  };
  area.oninput = note;
  byId("unwrite").onclick = take;
  byId("writing").onsubmit = apply;
  addEventListener("beforeunload", (event) => typed() && event.preventDefault());

  // Says whether the plan now has all that was typed. Text that is older than the plan is shown first.
  async function settle() {
    if (!typed()) return true;
    byId("tab-text").click();
    return base.stamp === latest.stamp && Boolean(await apply());
  }
  return { settle };
})();

const save = async () => (await typing.settle()) && act("save");
byId("save").onclick = save;

{
  const dialog = byId("dialog");
  let opener = null;
  replies.form = (reply) => {
    opener = document.activeElement.id;
    replaceContent(dialog, reply.dialog);
    byId("cancel").onclick = () => dialog.close();
    dialog.showModal();
  };
  replies.submit = () => dialog.close();
  dialog.onclose = () => byId(opener)?.focus();
  // There is always an empty row for one more condition.
  dialog.addEventListener("change", ({ target }) => {
    const row = target.closest(".condition");
    if (!row || row.nextElementSibling.matches(".condition") || !row.firstElementChild.value) return;
    const empty = row.cloneNode(true);
    for (const control of empty.children) control.value = control.name.endsWith(".test") ? "is" : "";
    row.after(empty);
  });
}

for (const button of document.querySelectorAll("[data-download]")) {
  button.onclick = async () => {
    const { download } = button.dataset;
    byId("download").textContent = "Writing…";
    const file = await (await request(`/download/${download}`))?.blob();
    byId("download").textContent = "Download";
    if (!file) return;
    const href = URL.createObjectURL(file);
    element("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
}

addEventListener("focus", () => act("look", {}, { quiet: true }));
addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && document.querySelector(".menu[open]");
  if (menu) menu.querySelector("summary").focus();
  if (menu) menu.open = false;
  const key = event.key.toLowerCase();
  const inText = event.target.matches("textarea, input:not([type=range])");
  const name = key === "s" ? "save" : inText ? null : { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (!name || !(event.ctrlKey || event.metaKey) || event.altKey || byId("dialog").open) return;
  event.preventDefault();
  name === "save" ? save() : act(name);
});
tabs.offer({ map: false, stands: false, compare: false, text: true });
