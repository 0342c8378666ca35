// One pair of stations: its paths, their shares, and its travel times.
// `explorer` is what explorer.py gives. A pair's key is origin * stations + destination.
const CURVE_STEPS = 120;

const pathColour = (rank) => ROUTE_COLOURS[rank % ROUTE_COLOURS.length];

// The density of a path's travel time. Each part of the law is a Gaussian with the centre
// mean + shift * sd + offset, and the variance scale * sd^2 + extra.
function pathDensity(law, mean, sd, seconds) {
  const parts = law.map(([logWeight, shift, offset, scale, extra]) => {
    const variance = scale * sd * sd + extra;
    const residual = seconds - mean - shift * sd - offset;
    return Math.exp(logWeight - residual ** 2 / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
  });
  return sum(parts);
}

function pairHistogram(explorer, pair) {
  const flat = explorer.times[pair];
  return range(flat.length / 2).map((bin) => ({
    seconds: flat[2 * bin] * explorer.bin_seconds,
    trips: flat[2 * bin + 1],
  }));
}

// The trips on one path that the model expects in a bin, at each time of the grid.
function expectedTrips(explorer, pair, path, grid) {
  const { law, mean, sd } = explorer;
  const scale = explorer.trips[pair] * explorer.bin_seconds * explorer.per_mille[path];
  return grid.map((seconds) => (scale * pathDensity(law, mean[path], sd[path], seconds)) / 1000);
}

function drawPairTimes(explorer, pair, paths) {
  const { mean, sd, bin_seconds: binSeconds } = explorer;
  const bins = pairHistogram(explorer, pair);
  const quickest = smallest(paths.map((path) => mean[path] - 3 * sd[path]));
  const slowest = largest(paths.map((path) => mean[path] + 4.5 * sd[path]));
  const low = Math.max(0, Math.min(bins[0].seconds - binSeconds, quickest));
  const high = slowest + 2 * binSeconds;

  const grid = range(CURVE_STEPS + 1).map((step) => low + (step * (high - low)) / CURVE_STEPS);
  const curves = paths.map((path) => expectedTrips(explorer, pair, path, grid));
  const total = grid.map((_, step) => sum(curves.map((curve) => curve[step])));

  const isShown = (bin) => bin.seconds <= high - binSeconds / 2;
  const tripsBeyond = sum(bins.filter((bin) => !isShown(bin)).map((bin) => bin.trips));
  let xLabel = "minutes, gate to gate";
  if (tripsBeyond) xLabel += ` (${formatCount(tripsBeyond)} took longer still)`;
  const chart = new Chart(byId("pair-times"), {
    x: [low / 60, high / 60],
    y: [0, 1.08 * largest([...total, ...bins.map((bin) => bin.trips)])],
    xLabel,
    yLabel: "trips",
  });

  const halfBar = 0.47 * binSeconds;
  for (const { seconds, trips } of bins.filter(isShown)) {
    chart.box((seconds - halfBar) / 60, (seconds + halfBar) / 60, 0, trips, { fill: "#d5dce3" });
  }
  const minutes = grid.map((seconds) => seconds / 60);
  curves.forEach((curve, rank) => chart.line(minutes, curve, pathColour(rank)));
  if (paths.length > 1) {
    chart.line(minutes, total, INK, { "stroke-dasharray": "4 3", "stroke-width": 1.5 });
  }
}

// `bands` is [band][path][interval], if the report holds it for this pair.
function drawPairShares(data, bands, pathCount) {
  const holder = byId("pair-shares");
  if (!bands) {
    let why = "There is only one route.";
    if (pathCount > 1) {
      why = "Only the busiest pairs have this chart. ";
      why += "For any pair, run: taproute shares RUN ORIGIN DESTINATION";
    }
    holder.replaceChildren(html("p", { class: "note" }, why));
    return;
  }
  const chart = new Chart(holder, {
    x: [0, data.intervals.length],
    y: [0, 100],
    xTicks: timeTicks(data.intervals, 8),
    xLabel: "tap-in",
    yLabel: "% of trips",
  });
  const [mean, lower, upper] = bands;
  for (const rank of range(pathCount)) {
    chart.band(mean[rank], lower[rank], upper[rank], pathColour(rank));
  }
}

// A path's legs, each as [line, stops].
const pathLegs = (explorer, path) => explorer.routes[path].map((leg) => explorer.legs[leg]);

function drawPathTable(data, paths) {
  const { explorer } = data;
  const describeLeg = ([line, stops]) => `${line} to ${data.stations[stops.at(-1)]}`;
  const headings = ["Route", "share", "minutes"].map((name) => html("th", {}, name));
  const rows = paths.map((path, rank) => {
    const description = pathLegs(explorer, path).map(describeLeg).join(", then ");
    return html(
      "tr",
      {},
      html("td", {}, swatch(pathColour(rank)), description),
      html("td", {}, `${(explorer.per_mille[path] / 10).toFixed(1)}%`),
      html("td", {}, (explorer.mean[path] / 60).toFixed(1)),
    );
  });
  byId("routes").replaceChildren(html("tr", {}, ...headings), ...rows);
}

// Draws the paths side by side, and names the two ends and the stations where legs start.
function paintPaths(map, legsByPath, ends) {
  map.tracks();
  legsByPath.forEach((legs, rank) => {
    const style = { stroke: pathColour(rank), "stroke-width": 3, "stroke-linecap": "round" };
    const offset = 3.2 * (rank - (legsByPath.length - 1) / 2);
    for (const [, stops] of legs) {
      for (const stop of range(stops.length - 1)) map.link(stops[stop], stops[stop + 1], offset, style);
    }
  });
  const legStarts = legsByPath.flat().map(([, stops]) => stops[0]);
  const named = [...new Set([...ends, ...legStarts])];
  named.forEach((station) => map.dot(station, 4.5));
  map.label(named, 1);
}

function pairNote(explorer, pair) {
  if (pair === undefined) {
    if (explorer.pairs_left_out) return "This pair has too few trips to be in the report.";
    return "No fitted trip was made between these two.";
  }
  const trips = `${formatCount(explorer.trips[pair])} trip(s).`;
  if (explorer.path_counts[pair] === 1) return trips;
  if (explorer.separable[pair]) return `${trips} Travel times help to tell these routes apart.`;
  return `${trips} Travel times can hardly tell these routes apart, so the shares rest on the choice model.`;
}

function startExplorer(data) {
  const { explorer } = data;
  const stationCount = data.stations.length;
  const alphabetical = stationsByName(data);
  const originMenu = byId("origin");
  const destinationMenu = byId("destination");
  const chosenEnds = () => [Number(originMenu.value), Number(destinationMenu.value)];

  const pairOfKey = new Map(explorer.pairs.map((key, pair) => [key, pair]));
  const firstPath = [0];
  for (const pathCount of explorer.path_counts) firstPath.push(firstPath.at(-1) + pathCount);
  const pairPaths = (pair) => range(explorer.path_counts[pair]).map((rank) => firstPath[pair] + rank);

  let legsByPath = [];
  const paint = (map) => paintPaths(map, legsByPath, chosenEnds());
  const map = new NetworkMap(byId("route-map"), data, 540, 280, paint);

  function draw() {
    const [origin, destination] = chosenEnds();
    const key = origin * stationCount + destination;
    const pair = pairOfKey.get(key);
    byId("pair-note").textContent = pairNote(explorer, pair);
    if (pair === undefined) {
      legsByPath = [];
      map.show(null);
      for (const id of ["routes", "pair-times", "pair-shares"]) byId(id).replaceChildren();
      return;
    }
    const paths = pairPaths(pair);
    legsByPath = paths.map((path) => pathLegs(explorer, path));
    map.show(legsByPath.flat().flatMap(([, stops]) => stops));
    drawPathTable(data, paths);
    drawPairTimes(explorer, pair, paths);
    drawPairShares(data, explorer.shares[key], paths.length);
  }

  function choose(origin, destination) {
    const others = alphabetical.filter(([station]) => station !== origin);
    const withTrips = others.map(([station, name]) => {
      const trips = explorer.trips[pairOfKey.get(origin * stationCount + station)];
      return [station, trips ? `${name} (${formatCount(trips)})` : name];
    });
    setOptions(originMenu, alphabetical, origin);
    setOptions(destinationMenu, withTrips, destination);
    draw();
  }

  originMenu.onchange = () => choose(...chosenEnds());
  destinationMenu.onchange = draw;
  byId("reverse").onclick = () => choose(...chosenEnds().reverse());

  // Open on the busiest pair whose passengers can be seen to divide between its paths.
  const topShare = (pair) => largest(pairPaths(pair).map((path) => explorer.per_mille[path]));
  const isDivided = (_, pair) => explorer.separable[pair] && topShare(pair) < 850;
  const firstKey = explorer.pairs.find(isDivided) ?? explorer.pairs[0];
  choose(Math.floor(firstKey / stationCount), firstKey % stationCount);
}
