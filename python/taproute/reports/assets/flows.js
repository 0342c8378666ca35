// The flow map and the load profiles.
const DOUBT_STEPS = [[0.02, "#c9d3dc"], [0.05, "#f3d17c"], [0.15, "#f0973c"], [0.4, "#d1352b"], [Infinity, "#67102f"]];

function linkInWords(data, link, clock) {
  const [line, from, to] = data.links[link];
  const [mean, lower, upper] = ["mean", "lower", "upper"].map((key) => count(data.flows[key][link][clock.column]));
  return `${data.lines[line][0]}: ${data.stations[from]} to ${data.stations[to]}\n${clock.label()}: ${mean} trips (${lower} to ${upper})`;
}

function stationsByTraffic(data) {
  const traffic = data.stations.map(() => 0);
  data.links.forEach(([, from], link) => (traffic[from] += data.flows.mean[link].at(-1)));
  return range(traffic.length).sort((a, b) => traffic[b] - traffic[a]);
}

function startFlowMap(data, clock) {
  const { mean, lower, upper } = data.flows;
  const doubt = byId("uncertainty");
  const crowded = data.stations.length > CROWDED_STATIONS;
  const [widest, peak, day] = [crowded ? 8 : 11, largest(mean.flatMap((own) => own.slice(0, -1))), largest(mean.map((own) => own.at(-1)))];
  const map = new NetworkMap(byId("flow-map"), data, 1100, crowded ? 700 : 640, () => {
    const [at, stacked, most] = [clock.column, new Map(), (clock.wholeDay ? day : peak) || 1];
    for (const [from, to] of data.walks) map.segment(from, to, 0, { stroke: "#8893a0", "stroke-dasharray": "2 3" });
    data.links.forEach(([line, from, to], link) => {
      const [width, before] = [0.7 + (widest * mean[link][at]) / most, stacked.get(`${from} ${to}`) ?? 0.4];
      stacked.set(`${from} ${to}`, before + width);
      const margin = (upper[link][at] - lower[link][at]) / 2 / Math.max(mean[link][at], 1);
      const stroke = doubt.checked ? DOUBT_STEPS.find(([limit]) => margin <= limit)[1] : data.lines[line][1];
      const drawn = map.segment(from, to, before + width / 2, { class: "link", stroke, "stroke-width": width });
      withTip(drawn, () => linkInWords(data, link, clock));
    });
    data.stations.forEach((name, station) => withTip(map.dot(station, crowded ? 2.2 : 3.5), () => name));
    map.label(stationsByTraffic(data), crowded ? 22 : 1);
    const steps = DOUBT_STEPS.map(([limit, colour], step) => [
      limit < Infinity ? `within ±${100 * limit}%` : `over ±${100 * DOUBT_STEPS[step - 1][0]}%`,
      colour,
    ]);
    byId("flow-legend").replaceChildren(
      html("span", {}, html("span", { class: "swatch", style: `height:${widest}px;background:#5f6b78` }), `this wide: ${count(most)} trips`),
      ...(doubt.checked ? steps : data.lines).map(([name, colour]) => html("span", {}, swatch(colour), name)),
    );
  });
  doubt.onchange = () => map.draw();
  clock.watch(() => map.draw());
}

function startProfiles(data, clock) {
  const { mean, lower, upper } = data.flows;
  const select = byId("profile");
  const stopsOf = (links) => [data.links[links[0]][1], ...links.map((link) => data.links[link][2])].map((stop) => data.stations[stop]);
  const load = data.profiles.map((links) => sum(links.map((link) => mean[link].at(-1))));
  const names = data.profiles.map((links) => {
    const stops = stopsOf(links);
    const via = stops.length > 2 ? ` via ${stops[stops[0] === stops.at(-1) ? 1 : stops.length >> 1]}` : "";
    return `${data.lines[data.links[links[0]][0]][0]}: ${stops[0]} to ${stops.at(-1)}${via}`;
  });
  offer(select, [...names.entries()], load.indexOf(largest(load)));
  const draw = () => {
    const [links, at] = [data.profiles[select.value], clock.column];
    const top = largest(links.flatMap((link) => (clock.wholeDay ? upper[link] : upper[link].slice(0, -1)))) || 1;
    const plot = chart(byId("profile-chart"), {
      x: [0, links.length], y: [0, 1.05 * top], xTicks: [], yLabel: "trips", width: 1100, height: 320, left: 84, bottom: 100,
    });
    links.forEach((link, place) => {
      const bar = plot.box(place + 0.04, place + 0.96, 0, mean[link][at], { fill: data.lines[data.links[link][0]][1], opacity: 0.75 });
      withTip(bar, () => linkInWords(data, link, clock));
      plot.line([place + 0.5, place + 0.5], [lower[link][at], upper[link][at]], "#1f2933");
    });
    stopsOf(links).forEach((name, place) =>
      plot.add("text", { transform: `translate(${plot.across(place) + 3} ${plot.up(0) + 10}) rotate(-50)`, "text-anchor": "end" }, shortened(name, 16)),
    );
  };
  select.onchange = draw;
  clock.watch(draw);
}
