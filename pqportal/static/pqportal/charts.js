// Draws each figure that the server put in the page.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

function draw(chart) {
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  chart.replaceChildren();
  // On a touch screen, dragging over a chart should scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  if (layout.height) chart.style.height = `${layout.height}px`;
  // A limit is a dash as wide as its group of bars.
  for (const trace of data.filter((each) => each.marker?.symbol === "line-ew")) {
    trace.marker.size = Math.min(60, (0.55 * (chart.clientWidth - 60)) / trace.x.length);
  }
  Plotly.newPlot(chart, data, layout, CONFIG);
}

function drawNew() {
  for (const data of document.querySelectorAll(".chart > script")) draw(data.parentElement);
}

drawNew();
document.addEventListener("htmx:afterSettle", drawNew);
document.addEventListener("htmx:beforeCleanupElement", ({ target }) => {
  if (target.matches?.(".chart")) Plotly.purge(target);
});
