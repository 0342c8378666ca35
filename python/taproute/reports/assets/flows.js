// The flow map and the load profiles. A link is [line, from, to], and flows are [link][column].

// Colours for half the width of a 95% interval, as a fraction of the mean, up to each limit.
const UNCERTAINTY_STEPS = [
  { limit: 0.02, colour: "#c9d3dc" },
  { limit: 0.05, colour: "#f3d17c" },
  { limit: 0.15, colour: "#f0973c" },
  { limit: 0.4, colour: "#d1352b" },
  { limit: Infinity, colour: "#67102f" },
];

function lineOfLink(data, link) {
  const [line] = data.links[link];
  const [name, colour] = data.lines[line];
  return { name, colour };
}

function describeLink(data, link, clock) {
  const [, from, to] = data.links[link];
  const [mean, lower, upper] = BAND.map((key) => formatCount(data.flows[key][link][clock.column]));
  const heading = `${lineOfLink(data, link).name}: ${data.stations[from]} to ${data.stations[to]}`;
  return `${heading}\n${clock.label()}: ${mean} trips (${lower} to ${upper})`;
}

function stationsByTraffic(data) {
  const traffic = data.stations.map(() => 0);
  data.links.forEach(([, from], link) => (traffic[from] += data.flows.mean[link].at(-1)));
  return range(traffic.length).sort((first, second) => traffic[second] - traffic[first]);
}

function uncertaintyColour({ mean, lower, upper }, link, column) {
  const margin = (upper[link][column] - lower[link][column]) / 2 / Math.max(mean[link][column], 1);
  return UNCERTAINTY_STEPS.find(({ limit }) => margin <= limit).colour;
}

// [label, colour] pairs.
function uncertaintyLegend() {
  return UNCERTAINTY_STEPS.map(({ limit, colour }, step) => {
    if (limit < Infinity) return [`within ±${100 * limit}%`, colour];
    return [`over ±${100 * UNCERTAINTY_STEPS[step - 1].limit}%`, colour];
  });
}

function drawFlowLegend(widest, widestFlow, entries) {
  const sample = html("span", { class: "swatch", style: `height:${widest}px;background:#5f6b78` });
  byId("flow-legend").replaceChildren(
    html("span", {}, sample, `this wide: ${formatCount(widestFlow)} trips`),
    ...entries.map(([label, colour]) => html("span", {}, swatch(colour), label)),
  );
}

function startFlowMap(data, clock) {
  const { mean } = data.flows;
  const showUncertainty = byId("uncertainty");
  const crowded = data.stations.length > CROWDED_STATIONS;
  const widest = crowded ? 8 : 11;
  const peakFlow = largest(mean.flatMap((flows) => flows.slice(0, -1)));
  const dayFlow = largest(mean.map((flows) => flows.at(-1)));

  function paintLinks(map, widestFlow) {
    // Lines between the same two stations lie side by side.
    const widthTaken = new Map();
    data.links.forEach(([, from, to], link) => {
      const ends = `${from} ${to}`;
      const width = 0.7 + (widest * mean[link][clock.column]) / widestFlow;
      const inside = widthTaken.get(ends) ?? 0.4;
      widthTaken.set(ends, inside + width);
      let stroke = lineOfLink(data, link).colour;
      if (showUncertainty.checked) stroke = uncertaintyColour(data.flows, link, clock.column);
      const style = { class: "link", stroke, "stroke-width": width };
      withTip(map.link(from, to, inside + width / 2, style), () => describeLink(data, link, clock));
    });
  }

  function paint(map) {
    const widestFlow = (clock.wholeDay ? dayFlow : peakFlow) || 1;
    const dashed = { stroke: "#8893a0", "stroke-dasharray": "2 3" };
    for (const [from, to] of data.walks) map.link(from, to, 0, dashed);
    paintLinks(map, widestFlow);
    const radius = crowded ? 2.2 : 3.5;
    data.stations.forEach((name, station) => withTip(map.dot(station, radius), () => name));
    map.label(stationsByTraffic(data), crowded ? 22 : 1);
    drawFlowLegend(widest, widestFlow, showUncertainty.checked ? uncertaintyLegend() : data.lines);
  }

  const map = new NetworkMap(byId("flow-map"), data, 1100, crowded ? 700 : 640, paint);
  showUncertainty.onchange = () => map.draw();
  clock.watch(() => map.draw());
}

// The names of the stops along some links.
function stopNames(data, links) {
  const [, first] = data.links[links[0]];
  const later = links.map((link) => data.links[link][2]);
  return [first, ...later].map((station) => data.stations[station]);
}

function profileName(data, links) {
  const stops = stopNames(data, links);
  const name = `${lineOfLink(data, links[0]).name}: ${stops[0]} to ${stops.at(-1)}`;
  if (stops.length <= 2) return name;
  // A loop's two directions differ in their second stop, and branches in their middle one.
  const isLoop = stops[0] === stops.at(-1);
  return `${name} via ${stops[isLoop ? 1 : stops.length >> 1]}`;
}

function drawProfile(data, links, clock) {
  const { mean, lower, upper } = data.flows;
  const column = clock.column;
  // Every interval has the same scale, so that the slider shows the load rise and fall.
  const tops = links.flatMap((link) => (clock.wholeDay ? upper[link] : upper[link].slice(0, -1)));
  const chart = new Chart(byId("profile-chart"), {
    x: [0, links.length],
    y: [0, 1.05 * (largest(tops) || 1)],
    xTicks: [],
    yLabel: "trips",
    width: 1100,
    height: 320,
    left: 84,
    bottom: 100,
  });
  links.forEach((link, stop) => {
    const style = { fill: lineOfLink(data, link).colour, opacity: 0.75 };
    const bar = chart.box(stop + 0.04, stop + 0.96, 0, mean[link][column], style);
    withTip(bar, () => describeLink(data, link, clock));
    chart.line([stop + 0.5, stop + 0.5], [lower[link][column], upper[link][column]], INK);
  });
  stopNames(data, links).forEach((name, stop) => {
    const transform = `translate(${chart.pixelX(stop) + 3} ${chart.pixelY(0) + 10}) rotate(-50)`;
    chart.add("text", { transform, "text-anchor": "end" }, shorten(name, 16));
  });
}

function startProfiles(data, clock) {
  const menu = byId("profile");
  const dayFlow = (link) => data.flows.mean[link].at(-1);
  const loads = data.profiles.map((links) => sum(links.map(dayFlow)));
  const names = data.profiles.map((links) => profileName(data, links));
  setOptions(menu, [...names.entries()], loads.indexOf(largest(loads)));
  const draw = () => drawProfile(data, data.profiles[menu.value], clock);
  menu.onchange = draw;
  clock.watch(draw);
}
