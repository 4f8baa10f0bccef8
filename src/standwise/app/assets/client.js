// Keeps the page as the server draws it, and sends it what the planner does.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const address = (path, query) => `${path}?${new URLSearchParams({ token, ...query })}`;

// What is done with a part that is data and not HTML, and with an action's reply, by their names.
const receivers = {};
const replies = {};

// HTML comes from the server's templates alone, which escape users' text.
function replaceContent(holder, html) {
  const focused = holder.contains(document.activeElement) ? document.activeElement : null;
  const open = [...holder.querySelectorAll("details[id][open]")].map((details) => details.id);
  holder.innerHTML = html;
  open.forEach((id) => byId(id)?.setAttribute("open", ""));
  holder.dispatchEvent(new Event("redrawn"));
  if (!focused) return;
  holder.tabIndex = -1;
  const successor = byId(focused.id) ?? holder;
  successor.focus({ preventScroll: true });
  if (focused.matches("input") && focused.value !== focused.defaultValue) successor.value = focused.value;
}

// A part that is replaced between press and release would lose the click, or the drag.
let pressed = null;
addEventListener("pointerdown", (event) => {
  if (event.button || event.target.closest("canvas, select, input, textarea")) return;
  pressed ??= Promise.withResolvers();
});
for (const kind of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(kind, () => {
    if (pressed) setTimeout(pressed.resolve);
    pressed = null;
  });
}

let [drawn, awaited, unanswered] = [0, 0, 0];
const showWaiting = () => document.body.setAttribute("aria-busy", unanswered > 0 || drawn < awaited);

async function listen() {
  const screen = document.body.dataset.screen;
  for (;;) {
    let news;
    try {
      const response = await fetch(address("/parts", { screen, after: drawn }));
      news = await response.json();
    } catch {
      await new Promise((again) => setTimeout(again, 1000)); // the page may only be leaving
      byId("lost").hidden = false;
      continue;
    }
    byId("lost").hidden = true;
    if (news.screen !== screen) return location.reload();
    await pressed?.promise;
    const { parts } = news;
    for (const name in parts) if (!(name in receivers)) replaceContent(byId(name), parts[name]);
    for (const name in receivers) if (name in parts) receivers[name](parts[name]);
    drawn = news.revision;
    showWaiting();
  }
}

function showFaults(faults, holder = byId("refusal")) {
  const list = element("ul", {}, ...faults.map((fault) => element("li", {}, fault)));
  const close = element("button", { type: "button", className: "quiet", onclick: () => holder.replaceChildren() }, "Close");
  holder.replaceChildren(element("div", { className: "callout bad row" }, list, close));
}

// Gives the response, or null after showing why there is none.
async function request(path, query, options, holder) {
  const response = await fetch(address(path, query), options).catch(() => null);
  if (response?.ok) return response;
  const found = await response?.json().catch(() => null);
  showFaults(found?.faults ?? ["Standwise did not answer, so this was not done."], holder);
  return null;
}

// Actions go one after another, in the order in which they were taken.
let lastAction = Promise.resolve();
function act(action, given = {}, { holder, quiet } = {}) {
  if (!quiet) [byId("refusal"), holder].forEach((one) => one?.replaceChildren());
  unanswered += 1;
  showWaiting();
  const send = async () => {
    const response = await request(`/do/${action}`, {}, { method: "POST", body: JSON.stringify(given) }, holder);
    const reply = await response?.json();
    awaited = Math.max(awaited, reply?.revision ?? 0);
    if (reply) replies[action]?.(reply);
    return reply;
  };
  const done = lastAction.then(send).finally(() => {
    unanswered -= 1;
    showWaiting();
  });
  lastAction = done.catch(reportError);
  return done;
}

// Only what the planner has touched, since the form may be older than what the server knows.
function posted(form) {
  const touched = (control) => control.value !== (control.defaultValue ?? (control.querySelector("[selected]") ?? control[0])?.value);
  const names = [...form.elements].filter((control) => control.name && (control.closest(".condition") || touched(control)));
  const data = new FormData(form);
  return Object.fromEntries(names.map(({ name }) => [name, data.getAll(name)]));
}

// The second click of two would repeat a change, or land on what has taken the button's place.
const isRepeat = ({ detail, target }) => detail > 1 && target.closest("[data-do], [data-decision]") && !target.closest(".tools");
addEventListener("click", (event) => isRepeat(event) && (event.stopPropagation(), event.preventDefault()), true);

addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (button && menu.contains(button)) menu.querySelector("summary").focus();
    if (button || !menu.contains(target)) menu.open = false;
  }
  const { do: action, ask, ...given } = button?.dataset ?? {};
  if (action && button.ariaDisabled !== "true" && (!ask || confirm(ask))) act(action, given);
});

addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const { do: action, posts, ...given } = form.dataset;
  const values = posts === undefined ? Object.fromEntries(new FormData(form)) : { posted: posted(form) };
  if (!action || form.sending) return;
  form.sending = true;
  await act(action, { ...given, ...values }, { holder: form.querySelector(".faults") ?? undefined });
  form.sending = false;
});
