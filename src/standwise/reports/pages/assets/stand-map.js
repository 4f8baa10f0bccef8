// The map of a schedule, with its slider and legend. It follows the events of stands.js.
"use strict";

const standMap = (() => {
  const slider = byId("period");
  const panel = { shapes: null, metres: null, lassoes: null };
  let map = null;
  let marks = [];

  panel.close = () => {
    map?.close();
    map = panel.shapes = null;
  };

  panel.show = (outlines, { leastDensity, wheelZooms }) => {
    const view = panel.shapes?.length === outlines.rings.length && map.view;
    panel.close();
    panel.metres = outlines.metres;
    panel.shapes = outlines.rings.map(geometry.shapeOf);
    map = createMap(byId("canvas"), panel.shapes, outlines.metres, leastDensity);
    if (view) map.look(view.x, view.y, view.zoom);
    const choose = (group, adding) => chooseStands(group, "map", adding);
    steerMap(map, { choose, wheelZooms, lassoes: (event) => panel.lassoes?.(event) });
    byId("zoom-in").onclick = () => map.zoomBy(1.5);
    byId("zoom-out").onclick = () => map.zoomBy(1 / 1.5);
    byId("zoom-fit").onclick = map.fit;
  };

  function recolour() {
    if (!map) return;
    slider.max = stands.periods.length;
    slider.closest(".slider").hidden = !stands.cuts;
    const period = Number(slider.value);
    const colouring = colourings.of(stands, period);
    map.colour(colouring.fills);
    const breaches = stands.breaches.filter((breach) => !period || breach.period === period);
    const breached = new Set(breaches.flatMap((breach) => breach.stands));
    const offenders = stands.ids.flatMap((id, stand) => (breached.has(id) ? [stand] : []));
    const breach = { label: "Breaks an adjacency rule", stands: offenders, colour: "#d55e00", pixels: 2 };
    marks = [...(stands.marks ?? []), breach].filter((mark) => mark.stands.length);
    byId("legend").replaceChildren(...colourings.legend(colouring, marks));
    const name = period ? stands.periods[period - 1] : "All periods";
    byId("period-name").value = name;
    slider.setAttribute("aria-valuetext", name);
    mark();
  }

  function mark() {
    map?.mark([...marks, { stands: stands.chosen, colour: "black", pixels: 2.5 }]);
  }

  slider.addEventListener("input", recolour);
  addEventListener("stands-changed", recolour);
  addEventListener("stands-chosen", ({ detail: from }) => {
    mark();
    if (from === "table" && stands.chosen.length === 1) map?.goTo(stands.chosen[0]);
  });
  return panel;
})();
