// How the map is coloured. A colouring has a legend, and gives each stand its place in it.
"use strict";

const colourings = (() => {
  const UNCUT = "#e9ebe6";
  // Viridis, light to dark: it keeps its order for colour-blind readers, and in grey.
  const RAMP = [
    [253, 231, 37],
    [160, 218, 57],
    [74, 193, 109],
    [31, 161, 135],
    [39, 127, 142],
    [54, 92, 141],
    [70, 50, 126],
    [68, 1, 84],
  ];
  // Okabe and Ito's, less the vermilion that marks a breach.
  const DISTINCT = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442"];

  function ramp(share) {
    const place = share * (RAMP.length - 1);
    const below = Math.min(Math.floor(place), RAMP.length - 2);
    const mixed = RAMP[below].map((c, i) => c + (RAMP[below + 1][i] - c) * (place - below));
    return `rgb(${mixed.map(Math.round)})`;
  }

  function byFirstCut(stands) {
    const last = Math.max(stands.periods.length - 1, 1);
    const periods = stands.periods.map((label, t) => [label, ramp(t / last)]);
    return {
      title: "First cut in period:",
      legend: [...periods, ["Not cut", UNCUT]],
      place: (stand) => (stands.cuts[stand][0] ?? periods.length + 1) - 1,
    };
  }

  function inPeriod(stands, period) {
    return {
      title: `Period ${stands.periods[period - 1]}:`,
      legend: [
        ["Cut now", "#08306b"],
        ["Cut earlier", "#7fb8dc"],
        ["Cut later", "#f3dfa2"],
        ["Not cut", UNCUT],
      ],
      place(stand) {
        const cuts = stands.cuts[stand];
        return cuts.includes(period) ? 0 : !cuts.length ? 3 : cuts[0] < period ? 1 : 2;
      },
    };
  }

  function byAlternative(stands) {
    const names = stands.columns[1].cells;
    const counts = new Map();
    for (const name of stands.everyName ?? names) counts.set(name, (counts.get(name) ?? 0) + 1);
    const common = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
    const named = common.slice(0, DISTINCT.length);
    const others = common.length > named.length ? [["Any other", UNCUT]] : [];
    return {
      title: "Alternative:",
      legend: [...named.map((name, i) => [name, DISTINCT[i]]), ...others],
      place: (stand) => (named.includes(names[stand]) ? named.indexOf(names[stand]) : named.length),
    };
  }

  // Period 0 stands for them all.
  function of(stands, period) {
    const colouring = (!stands.cuts ? byAlternative : period ? inPeriod : byFirstCut)(stands, period);
    const fills = stands.columns[0].cells.map((_, stand) => colouring.legend[colouring.place(stand)][1]);
    return { ...colouring, fills };
  }

  function legend(colouring, marks) {
    const key = (label, style) => element("li", {}, element("i", { style }), label);
    const edge = ({ colour, dashed }) => `border: 2px ${dashed ? "dashed" : "solid"} ${colour}`;
    return [
      element("li", {}, element("strong", {}, colouring.title)),
      ...colouring.legend.map(([label, colour]) => key(label, `background: ${colour}`)),
      ...marks.map((mark) => key(mark.label, edge(mark))),
    ];
  }

  return { of, legend };
})();
