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
    axis.tickvals = fittingOrders(axis, width);
  } else if (axis.type === "date" && axis.dtick) {
    axis.dtick *= Math.ceil(((data[0]?.x.length || 1) * 55) / width);
  }
}

// Even orders give way first, then multiples of three, then the higher of two neighbours.
function fittingOrders({ tickvals, categoryarray }, width) {
  const place = (order) => (categoryarray ? categoryarray.indexOf(order) : order);
  const step = width / (categoryarray?.length ?? Math.max(...tickvals));
  const fits = (order, others) =>
    others.every((other) => other === order || step * Math.abs(place(order) - place(other)) >= 4 * `${order}${other}`.length + 6);
  if (tickvals.every((order) => fits(order, tickvals))) return tickvals;
  const odd = tickvals.filter((order) => order % 2);
  const kept = [];
  for (const order of [...odd.filter((h) => h % 3), ...odd.filter((h) => h % 3 === 0), ...(odd.length ? [] : tickvals)]) {
    if (fits(order, kept)) kept.push(order);
  }
  return kept.sort((a, b) => a - b);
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
