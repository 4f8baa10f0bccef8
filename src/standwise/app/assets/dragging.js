// Moving a limit on its chart, by the pointer or the keyboard. The lines are those of charts.py.
"use strict";

{
  const SVG = "http://www.w3.org/2000/svg";

  // Three figures, or as many more as the chart can tell apart.
  function rounded(value, perPixel) {
    const step = 10 ** Math.floor(Math.log10(2 * perPixel));
    return Number((Math.round(value / step) * step).toPrecision(12));
  }

  function makeHandle(line, id, kin) {
    const { rule, side, group, period } = line.dataset;
    const [first, perPixel] = [Number(line.dataset.value), Number(line.parentNode.dataset.perPixel)];
    // Lines at one height come from one figure, and move together.
    const alike = kin.filter((other) => other.dataset.value === line.dataset.value);
    const handle = Object.assign(line.cloneNode(true), { id });
    const label = document.createElementNS(SVG, "text");
    let [value, from] = [first, null];

    function move(to) {
      value = to;
      for (const one of [...alike, handle]) one.setAttribute("transform", `translate(0 ${(first - value) / perPixel})`);
      handle.ariaValueNow = value;
      label.textContent = value === first ? "" : amount(value);
      label.setAttribute("y", line.y1.baseVal.value + (first - value) / perPixel - 7);
    }

    async function send() {
      if (value === first) return;
      const reply = await act("drag", { stamp: stands.stamps[rule], side, group, period, value });
      if (!reply?.changed) move(first);
    }

    const words = [rule, group, `${side}imum`, period && `period ${period}`].filter(Boolean).join(", ");
    for (const [name, given] of Object.entries({ class: "handle", role: "slider", "aria-label": words, "aria-orientation": "vertical" })) {
      handle.setAttribute(name, given);
    }
    handle.tabIndex = line === kin[0] ? 0 : -1;
    label.setAttribute("class", "dragged");
    label.setAttribute("x", (line.x1.baseVal.value + line.x2.baseVal.value) / 2);
    move(first);

    handle.onpointerdown = (event) => {
      handle.setPointerCapture(event.pointerId);
      from = event.clientY;
    };
    handle.onpointermove = ({ clientY }) => {
      if (from === null || (value === first && Math.abs(from - clientY) < 2)) return;
      move(rounded(first + ((from - clientY) / handle.getScreenCTM().d) * perPixel, perPixel));
    };
    handle.onpointerup = () => {
      from = null;
      send();
    };
    handle.onpointercancel = handle.onblur = () => {
      from = null;
      if (document.body.getAttribute("aria-busy") !== "true") move(first);
    };
    handle.onkeydown = (event) => {
      const pixels = { ArrowUp: 2, ArrowDown: -2, PageUp: 20, PageDown: -20 }[event.key];
      const beside = kin[kin.indexOf(line) + { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
      if (pixels) move(rounded(value + pixels * perPixel, perPixel));
      else if (beside) beside.handle.focus();
      else if (event.key === "Enter") send();
      else if (event.key === "Escape") handle.onpointercancel();
      else return;
      event.preventDefault();
    };
    line.handle = handle;
    line.parentNode.append(handle, label);
  }

  byId("charts").addEventListener("redrawn", () => {
    // A flow's handles lie under those of fixed limits, which are the likelier to be meant.
    const lines = [".follows", ":not(.follows)"].flatMap((kind) => [...byId("charts").querySelectorAll(`line[data-rule]${kind}`)]);
    const key = ({ dataset: { rule, side, group, period } }) => JSON.stringify([rule, side, period && group]);
    for (const [name, kin] of Map.groupBy(lines, key)) {
      kin.forEach((line, place) => makeHandle(line, `${name}${place}`, kin));
    }
  });
}
