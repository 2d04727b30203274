"use strict";

// plotly rejects an animation that the next one cuts short, with no reason. That is no error.
addEventListener("unhandledrejection", (event) => event.reason === undefined && event.preventDefault());

// Draw each figure from the JSON beside it, then tie the charts over time to the map's slider.
(async () => {
  const plots = [...document.querySelectorAll(".plot")];
  for (const plot of plots) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    const config = {
      responsive: true,
      modeBarButtons: [figure.layout.scene
        ? ["toImage", "pan3d", "tableRotation", "resetCameraLastSave3d"]
        : ["toImage", "zoom2d", "pan2d", "resetScale2d"]],
      displaylogo: false,
      toImageButtonOptions: {
        filename: plot.dataset.name,
        format: figure.layout.scene ? "png" : "svg",
        scale: figure.layout.scene ? 3 : 1,
      },
    };
    await Plotly.newPlot(plot, { ...figure, config });
    await new Promise((resolve) => setTimeout(resolve)); // let the browser paint
  }

  const charts = plots.filter((plot) => plot.layout.shapes?.[0]?.name === "now");
  for (const plot of plots) {
    plot.on("plotly_animatingframe", ({ name }) => {
      const time = Number(name);
      for (const chart of charts) {
        Plotly.relayout(chart, { "shapes[0].x0": time, "shapes[0].x1": time, "shapes[0].visible": time > 0 });
      }
    });
  }
  document.body.dataset.ready = "true";
})();
