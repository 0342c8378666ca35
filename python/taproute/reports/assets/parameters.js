// Costs, coefficients and predictive checks.
function hatching() {
  const stripe = svg("line", { y2: 6, stroke: "#9aa5b1", "stroke-width": 1.2 });
  return svg("pattern", { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" }, stripe);
}

function startCosts(data, clock) {
  const [costs, station, component] = [data.costs, byId("cost-station"), byId("cost-component")];
  offer(station, [...data.stations.entries()].sort((a, b) => a[1].localeCompare(b[1])), stationsByTraffic(data)[0]);
  offer(component, [...new Set(costs.components)].map((name) => [name, `${name} costs`]));
  function figure(cost) {
    const [holder, [mean, lower, upper]] = [html("div"), ["mean", "lower", "upper"].map((key) => costs[key][cost])];
    const y = [Math.min(0, ...lower), 1.1 * Math.max(1, ...upper)];
    const plot = chart(holder, {
      x: [0, mean.length], y, xTicks: timeTicks(data.intervals, 4), yTicks: roundTicks(y, 4), yLabel: "seconds", width: 350, height: 170, bottom: 22,
    });
    plot.root.append(hatching());
    plot.band(mean, lower, upper, ROUTE_COLOURS[0]);
    costs.by_prior[cost].forEach((byPrior, at) =>
      withTip(plot.box(at, at + 1, ...y, { fill: byPrior ? "url(#hatch)" : "transparent" }), () =>
        `${clock.label(at)}: ${mean[at]} s (${lower[at]} to ${upper[at]})\nsettled by the ${byPrior ? "prior" : "trips"}`),
    );
    return html("figure", {}, html("figcaption", {}, costs.labels[cost]), holder);
  }
  function draw() {
    const shown = range(costs.labels.length).filter((cost) => costs.stations[cost] === +station.value && costs.components[cost] === component.value);
    byId("cost-charts").replaceChildren(...(shown.length ? shown.map(figure) : [html("p", {}, "This station has none.")]));
  }
  station.onchange = component.onchange = draw;
  draw();
}

function startCoefficients(data, clock) {
  const [own, term] = [data.coefficients, byId("term")];
  offer(term, [...own.terms.entries()]);
  const decimal = (value) => (value / 1000).toFixed(3);
  const inWords = (station, at) => {
    const [mean, lower, upper] = ["mean", "lower", "upper"].map((key) => decimal(own[key][term.value][station][at]));
    return `${data.stations[station]}, ${clock.label(at)}\n${mean} (${lower} to ${upper})`;
  };
  let colour;
  const map = new NetworkMap(byId("coefficient-map"), data, 540, 400, () => {
    map.tracks();
    own.mean[term.value].forEach((values, station) =>
      withTip(map.dot(station, data.stations.length > CROWDED_STATIONS ? 4 : 7, colour(values[clock.interval])), () => inWords(station, clock.interval)),
    );
    map.label(stationsByTraffic(data).slice(0, 12), 12);
  });

  function drawHeat(means) {
    const order = range(means.length).sort((a, b) => sum(means[a]) - sum(means[b]));
    const every = Math.ceil(order.length / 30);
    const yTicks = order.map((station, row) => [row + 0.5, shortened(data.stations[station], 18)]).filter((_, row) => row % every === 0);
    const x = [0, data.intervals.length];
    const plot = chart(byId("coefficient-heat"), { x, y: [0, order.length], xTicks: timeTicks(data.intervals, 8), yTicks, height: 400, left: 130, bottom: 22 });
    plot.root.setAttribute("shape-rendering", "crispEdges");
    order.forEach((station, row) => means[station].forEach((value, at) => {
      // One box serves a run of equal values.
      if (at && value === means[station][at - 1]) return;
      withTip(plot.box(at, x[1], row, row + 1, { fill: colour(value) }), (event) => {
        const { left, right } = event.target.getBoundingClientRect();
        return inWords(station, Math.min(x[1] - 1, at + Math.floor(((x[1] - at) * Math.max(event.clientX - left, 0)) / (right - left))));
      });
    }));
  }

  term.onchange = () => {
    const means = own.mean[term.value];
    const [low, high] = [smallest(means.flat()), largest(means.flat())];
    colour = (value) => ramp(high > low ? (value - low) / (high - low) : 0.5);
    const levels = new Set(range(5).map((step) => Math.round(low + (step * (high - low)) / 4)));
    byId("coefficient-legend").replaceChildren(...[...levels].map((value) => html("span", {}, swatch(colour(value)), decimal(value))));
    const margin = sum(own.upper[term.value].flat()) - sum(own.lower[term.value].flat());
    const steady = means.every((values) => largest(values) === smallest(values));
    byId("coefficient-note").textContent =
      "Utility for each minute, or for each unit of another term: the lower, the more it is avoided. " +
      `A typical 95% interval is ±${decimal(margin / 2 / means.flat().length)}.${steady ? " These do not vary over the day." : ""}`;
    drawHeat(means);
    map.draw();
  };
  term.onchange();
  clock.watch(() => map.draw());
}

function drawChecks(data) {
  const { observed, predicted, interval, pit } = data.checks;
  const size = { width: 350, height: 270 };
  const top = Math.min(largest(observed), 1.5 * largest(predicted)) / 60 + 1;
  const scatter = chart(byId("check-scatter"), { x: [0, top], y: [0, top], xLabel: "predicted minutes", yLabel: "observed minutes", ...size });
  observed.forEach((seconds, trip) => {
    const [cx, cy] = [scatter.across(Math.min(predicted[trip] / 60, top)), scatter.up(Math.min(seconds / 60, top))];
    scatter.add("circle", { cx, cy, r: 1.3, fill: ROUTE_COLOURS[0], opacity: 0.3 });
  });
  scatter.line([0, top], [0, top], "#1f2933", { "stroke-width": 1 });

  const shares = pit.map((trips) => (100 * trips) / observed.length);
  const bars = chart(byId("check-pit"), { x: [0, 1], y: [0, Math.max(15, ...shares)], xLabel: "observed time's predicted quantile", yLabel: "% of trips", ...size });
  shares.forEach((share, bin) => bars.box(bin / 10 + 0.004, bin / 10 + 0.096, 0, share, { fill: ROUTE_COLOURS[0], opacity: 0.6 }));
  bars.line([0, 1], [10, 10], "#1f2933", { "stroke-width": 1 });

  const errors = data.intervals.map((_, at) => range(observed.length).filter((trip) => interval[trip] === at).map((trip) => observed[trip] - predicted[trip]));
  const means = [...errors.entries()].filter(([, own]) => own.length > 4).map(([at, own]) => {
    const mean = sum(own) / own.length;
    return [at + 0.5, mean, 2 * Math.sqrt(sum(own.map((error) => (error - mean) ** 2)) / own.length / (own.length - 1))];
  });
  const reach = 1.05 * Math.max(10, ...means.map(([, mean, margin]) => Math.abs(mean) + margin));
  const byTime = chart(byId("check-time"), {
    x: [0, errors.length], y: [-reach, reach], xTicks: timeTicks(data.intervals, 4), xLabel: "tap-in", yLabel: "observed less predicted, s", ...size,
  });
  byTime.line([0, errors.length], [0, 0], "#1f2933", { "stroke-width": 1 });
  for (const [at, mean, margin] of means) {
    byTime.line([at, at], [mean - margin, mean + margin], ROUTE_COLOURS[0], { opacity: 0.5 });
    byTime.add("circle", { cx: byTime.across(at), cy: byTime.up(mean), r: 2.5, fill: ROUTE_COLOURS[0] });
  }
}
