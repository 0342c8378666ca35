// The costs and the coefficients.

function hatching() {
  const stripe = svg("line", { y2: 6, stroke: "#9aa5b1", "stroke-width": 1.2 });
  const tile = { width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return svg("pattern", { id: "hatch", ...tile }, stripe);
}

// One cost over the day, hatched where the prior settles it.
function costFigure(data, cost, clock) {
  const { costs } = data;
  const [mean, lower, upper] = BAND.map((key) => costs[key][cost]);
  const low = Math.min(0, ...lower);
  const high = 1.1 * Math.max(1, ...upper);
  const holder = html("div");
  const chart = new Chart(holder, {
    x: [0, mean.length],
    y: [low, high],
    xTicks: timeTicks(data.intervals, 4),
    yTicks: roundTicks([low, high], 4),
    yLabel: "seconds",
    width: 350,
    height: 170,
    bottom: 22,
  });
  chart.canvas.append(hatching());
  chart.band(mean, lower, upper, ESTIMATE_COLOUR);
  costs.by_prior[cost].forEach((byPrior, interval) => {
    const fill = byPrior ? "url(#hatch)" : "transparent";
    withTip(chart.box(interval, interval + 1, low, high, { fill }), () => {
      const seconds = `${mean[interval]} s (${lower[interval]} to ${upper[interval]})`;
      return `${clock.label(interval)}: ${seconds}\nsettled by the ${byPrior ? "prior" : "trips"}`;
    });
  });
  return html("figure", {}, html("figcaption", {}, costs.labels[cost]), holder);
}

function startCosts(data, clock) {
  const { costs } = data;
  const stationMenu = byId("cost-station");
  const componentMenu = byId("cost-component");
  setOptions(stationMenu, stationsByName(data), stationsByTraffic(data)[0]);
  setOptions(componentMenu, [...new Set(costs.components)].map((name) => [name, `${name} costs`]));

  function draw() {
    const station = Number(stationMenu.value);
    const shown = range(costs.labels.length).filter(
      (cost) => costs.stations[cost] === station && costs.components[cost] === componentMenu.value,
    );
    const holder = byId("cost-charts");
    if (shown.length) holder.replaceChildren(...shown.map((cost) => costFigure(data, cost, clock)));
    else holder.replaceChildren(html("p", {}, "This station has none."));
  }

  stationMenu.onchange = draw;
  componentMenu.onchange = draw;
  draw();
}

const formatThousandths = (value) => (value / 1000).toFixed(3);

// One term's [station][interval] coefficients, in thousandths, and how to show them.
class TermCoefficients {
  constructor(data, term, clock) {
    Object.assign(this, { data, clock });
    for (const key of BAND) this[key] = data.coefficients[key][term];
    this.low = smallest(this.mean.flat());
    this.high = largest(this.mean.flat());
  }

  colour(value) {
    const { low, high } = this;
    return rampColour(high > low ? (value - low) / (high - low) : 0.5);
  }

  describe(station, interval) {
    const [mean, lower, upper] = BAND.map((key) => formatThousandths(this[key][station][interval]));
    const heading = `${this.data.stations[station]}, ${this.clock.label(interval)}`;
    return `${heading}\n${mean} (${lower} to ${upper})`;
  }

  paintMap(map) {
    const { data, clock } = this;
    const radius = data.stations.length > CROWDED_STATIONS ? 4 : 7;
    map.tracks();
    this.mean.forEach((values, station) => {
      const dot = map.dot(station, radius, this.colour(values[clock.interval]));
      withTip(dot, () => this.describe(station, clock.interval));
    });
    map.label(stationsByTraffic(data).slice(0, 12), 12);
  }

  drawHeatmap() {
    const { data, mean } = this;
    const order = range(mean.length).sort((first, second) => sum(mean[first]) - sum(mean[second]));
    const names = order.map((station, row) => [row + 0.5, shorten(data.stations[station], 18)]);
    const rowsPerName = Math.ceil(order.length / 30);
    const chart = new Chart(byId("coefficient-heat"), {
      x: [0, data.intervals.length],
      y: [0, order.length],
      xTicks: timeTicks(data.intervals, 8),
      yTicks: names.filter((_, row) => row % rowsPerName === 0),
      height: 400,
      left: 130,
      bottom: 22,
    });
    chart.canvas.setAttribute("shape-rendering", "crispEdges");
    order.forEach((station, row) => this.drawHeatmapRow(chart, station, row));
  }

  // One box serves a run of equal values. It reaches the end of the day, under any later ones.
  drawHeatmapRow(chart, station, row) {
    const values = this.mean[station];
    const end = values.length;
    values.forEach((value, start) => {
      if (start > 0 && value === values[start - 1]) return;
      withTip(chart.box(start, end, row, row + 1, { fill: this.colour(value) }), (event) => {
        const { left, right } = event.target.getBoundingClientRect();
        const pixelsIn = Math.max(event.clientX - left, 0);
        const intervalsIn = Math.floor(((end - start) * pixelsIn) / (right - left));
        return this.describe(station, Math.min(end - 1, start + intervalsIn));
      });
    });
  }

  drawLegend() {
    const { low, high } = this;
    const levels = new Set(range(5).map((step) => Math.round(low + (step * (high - low)) / 4)));
    const entry = (value) => html("span", {}, swatch(this.colour(value)), formatThousandths(value));
    byId("coefficient-legend").replaceChildren(...[...levels].map(entry));
  }

  writeNote() {
    const totalWidth = sum(this.upper.flat()) - sum(this.lower.flat());
    const typicalMargin = totalWidth / 2 / this.mean.flat().length;
    const isSteady = this.mean.every((values) => largest(values) === smallest(values));
    let note =
      "Utility for each minute, or for each unit of another term: the lower, the more it is avoided. " +
      `A typical 95% interval is ±${formatThousandths(typicalMargin)}.`;
    if (isSteady) note += " These do not vary over the day.";
    byId("coefficient-note").textContent = note;
  }
}

function startCoefficients(data, clock) {
  const termMenu = byId("term");
  setOptions(termMenu, [...data.coefficients.terms.entries()]);
  let shown;
  const map = new NetworkMap(byId("coefficient-map"), data, 540, 400, () => shown.paintMap(map));

  function draw() {
    shown = new TermCoefficients(data, termMenu.value, clock);
    shown.drawLegend();
    shown.writeNote();
    shown.drawHeatmap();
    map.draw();
  }

  termMenu.onchange = draw;
  draw();
  clock.watch(() => map.draw());
}
