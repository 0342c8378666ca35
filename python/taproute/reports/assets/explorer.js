// One pair of stations: its routes, their shares, and its travel times.
const routeColour = (rank) => ROUTE_COLOURS[rank % ROUTE_COLOURS.length];

function routeDensity(law, mean, sd, seconds) {
  return sum(law.map(([logWeight, shift, offset, scale, extra]) => {
    const variance = scale * sd * sd + extra;
    return Math.exp(logWeight - (seconds - mean - shift * sd - offset) ** 2 / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
  }));
}

function drawPairTimes(own, pair, paths) {
  const [flat, step, trips] = [own.times[pair], own.bin_seconds, own.trips[pair]];
  const bins = range(flat.length / 2).map((at) => [flat[2 * at] * step, flat[2 * at + 1]]);
  const low = Math.max(0, Math.min(bins[0][0] - step, smallest(paths.map((path) => own.mean[path] - 3 * own.sd[path]))));
  const high = largest(paths.map((path) => own.mean[path] + 4.5 * own.sd[path])) + 2 * step;
  const grid = range(121).map((at) => low + (at * (high - low)) / 120);
  const curves = paths.map((path) =>
    grid.map((seconds) => (trips * step * own.per_mille[path] * routeDensity(own.law, own.mean[path], own.sd[path], seconds)) / 1000),
  );
  const total = grid.map((_, at) => sum(curves.map((curve) => curve[at])));
  const beyond = sum(bins.filter(([seconds]) => seconds > high - step / 2).map(([, number]) => number));
  const plot = chart(byId("pair-times"), {
    x: [low / 60, high / 60], y: [0, 1.08 * largest([...total, ...bins.map(([, number]) => number)])], yLabel: "trips",
    xLabel: `minutes, gate to gate${beyond ? ` (${count(beyond)} took longer still)` : ""}`,
  });
  for (const [seconds, number] of bins.filter(([seconds]) => seconds <= high - step / 2)) {
    plot.box((seconds - 0.47 * step) / 60, (seconds + 0.47 * step) / 60, 0, number, { fill: "#d5dce3" });
  }
  const minutes = grid.map((seconds) => seconds / 60);
  curves.forEach((curve, rank) => plot.line(minutes, curve, routeColour(rank)));
  if (paths.length > 1) plot.line(minutes, total, "#1f2933", { "stroke-dasharray": "4 3", "stroke-width": 1.5 });
}

function drawPairShares(data, bands, routes) {
  if (!bands) {
    const why = routes > 1 ? "Only the busiest pairs have this chart. For any pair, run: taproute shares RUN ORIGIN DESTINATION" : "There is only one route.";
    return byId("pair-shares").replaceChildren(html("p", { class: "note" }, why));
  }
  const plot = chart(byId("pair-shares"), {
    x: [0, data.intervals.length], y: [0, 100], xTicks: timeTicks(data.intervals, 8), xLabel: "tap-in", yLabel: "% of trips",
  });
  range(routes).forEach((rank) => plot.band(...bands.map((band) => band[rank]), routeColour(rank)));
}

function startExplorer(data) {
  const [own, stations] = [data.explorer, data.stations.length];
  const [origin, destination] = [byId("origin"), byId("destination")];
  const positions = new Map(own.pairs.map((key, pair) => [key, pair]));
  const firstPath = [0];
  own.path_counts.forEach((routes) => firstPath.push(firstPath.at(-1) + routes));
  const pathsOf = (pair) => range(own.path_counts[pair]).map((rank) => firstPath[pair] + rank);
  const byName = [...data.stations.entries()].sort((a, b) => a[1].localeCompare(b[1]));

  let routes = [];
  const map = new NetworkMap(byId("route-map"), data, 540, 280, () => {
    map.tracks();
    routes.forEach((legs, rank) => {
      const style = { stroke: routeColour(rank), "stroke-width": 3, "stroke-linecap": "round" };
      for (const [, stops] of legs) stops.slice(1).forEach((to, at) => map.segment(stops[at], to, 3.2 * (rank - (routes.length - 1) / 2), style));
    });
    const ends = [...new Set([+origin.value, +destination.value, ...routes.flat().map(([, stops]) => stops[0])])];
    ends.forEach((station) => map.dot(station, 4.5));
    map.label(ends, 1);
  });

  function draw() {
    const key = origin.value * stations + +destination.value;
    const pair = positions.get(key);
    const paths = pair === undefined ? [] : pathsOf(pair);
    routes = paths.map((path) => own.routes[path].map((leg) => own.legs[leg]));
    map.show(paths.length ? routes.flat().flatMap(([, stops]) => stops) : null);
    if (pair === undefined) {
      ["routes", "pair-times", "pair-shares"].forEach((id) => byId(id).replaceChildren());
      byId("pair-note").textContent = own.pairs_left_out ? "This pair has too few trips to be in the report." : "No fitted trip was made between these two.";
      return;
    }
    const evidence = own.separable[pair] ? " Travel times help to tell these routes apart." : " Travel times can hardly tell these routes apart, so the shares rest on the choice model.";
    byId("pair-note").textContent = `${count(own.trips[pair])} trip(s).${paths.length > 1 ? evidence : ""}`;
    byId("routes").replaceChildren(
      html("tr", {}, ...["Route", "share", "minutes"].map((name) => html("th", {}, name))),
      ...paths.map((path, rank) => html("tr", {},
        html("td", {}, swatch(routeColour(rank)), routes[rank].map(([line, stops]) => `${line} to ${data.stations[stops.at(-1)]}`).join(", then ")),
        html("td", {}, `${(own.per_mille[path] / 10).toFixed(1)}%`),
        html("td", {}, (own.mean[path] / 60).toFixed(1)),
      )),
    );
    drawPairTimes(own, pair, paths);
    drawPairShares(data, own.shares[key], paths.length);
  }

  function choose(from, to) {
    const trips = (station) => own.trips[positions.get(from * stations + station)];
    offer(origin, byName, from);
    const others = byName.filter(([station]) => station !== from);
    offer(destination, others.map(([station, name]) => [station, trips(station) ? `${name} (${count(trips(station))})` : name]), to);
    draw();
  }

  origin.onchange = () => choose(+origin.value, +destination.value);
  destination.onchange = draw;
  byId("reverse").onclick = () => choose(+destination.value, +origin.value);
  const isDivided = (_, pair) => own.separable[pair] && largest(pathsOf(pair).map((path) => own.per_mille[path])) < 850;
  const first = own.pairs.find(isDivided) ?? own.pairs[0];
  choose(Math.floor(first / stations), first % stations);
}
