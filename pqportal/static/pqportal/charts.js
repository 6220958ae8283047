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
  thinTicks(layout.xaxis ?? {}, data, chart.clientWidth - 60);
  const whole = structuredClone(data);
  Plotly.newPlot(chart, data, layout, CONFIG);
  if ("finer" in chart.dataset) loadFinerOnZoom(chart, whole);
}

// The server names a tick for each order or day, which is more than a narrow chart has room for.
function thinTicks(axis, data, width) {
  if (axis.tickvals && !axis.ticktext) {
    const every = Math.ceil((axis.tickvals.length * 20) / width);
    axis.tickvals = axis.tickvals.filter((_, at) => at % every === 0);
  } else if (axis.type === "date" && axis.dtick) {
    axis.dtick *= Math.ceil(((data[0]?.x.length || 1) * 55) / width);
  }
}

// A long series arrives thinned, so a zoomed chart asks for its own span again.
function loadFinerOnZoom(chart, whole) {
  const spanOf = () => chart.layout.xaxis.range.join();
  const start = spanOf();
  let shown = start;
  chart.on("plotly_relayout", async () => {
    const span = spanOf();
    if (span === shown) return;
    shown = span;
    let figure = { data: structuredClone(whole) };
    if (span !== start) {
      const url = new URL(location);
      ["from", "to"].forEach((key, at) => url.searchParams.set(key, asInstant(chart.layout.xaxis.range[at])));
      url.searchParams.set("figure", "");
      figure = await fetch(url).then((answer) => (answer.ok ? answer.json() : {}));
    }
    if (figure.data && span === shown) Plotly.react(chart, figure.data, chart.layout, CONFIG);
  });
}

// Plotly leaves out the parts of a time that are zero.
function asInstant(time) {
  return time.length > 10 ? time.replace(" ", "T") : `${time}T00:00`;
}

function drawNew() {
  for (const data of document.querySelectorAll(".chart > script")) draw(data.parentElement);
}

drawNew();
document.addEventListener("htmx:afterSettle", drawNew);
document.addEventListener("htmx:beforeCleanupElement", ({ target }) => {
  if (target.matches?.(".chart")) Plotly.purge(target);
});
