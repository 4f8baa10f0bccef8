// Draws each figure.chart from the JSON inside it, all in one style.
"use strict";

(async () => {
  const axis = {
    automargin: true,
    fixedrange: true,
    gridcolor: "#e8ece8",
    zerolinecolor: "#8b968f",
    title: { standoff: 8 },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#55605a" },
      margin: { l: 44, r: 8, t: 30, b: 40 },
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      hovermode: "closest",
      dragmode: false,
      xaxis: { ...axis, showgrid: false, zeroline: false },
      yaxis: { ...axis, exponentformat: "B", separatethousands: true },
    },
  };

  // The print styles scale the drawing as it stands.
  function makeScalable(plot) {
    for (const svg of plot.querySelectorAll(".main-svg")) {
      const [width, height] = ["width", "height"].map((name) => svg.getAttribute(name));
      svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
      plot.style.setProperty("--shape", `${width} / ${height}`);
    }
  }

  for (const figure of document.querySelectorAll("figure.chart")) {
    const plot = figure.querySelector(".plot");
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    const config = { displayModeBar: false, responsive: true };
    await Plotly.newPlot(plot, data, { ...layout, template, showlegend: true }, config);
    plot.on("plotly_afterplot", () => makeScalable(plot));
    makeScalable(plot);
    await new Promise((resume) => setTimeout(resume)); // the page answers between charts
  }
  document.body.dataset.charts = "drawn";
})();
