// A map of the stations that can be zoomed and dragged. `paint` draws on it.
const CROWDED_STATIONS = 120;

class NetworkMap {
  constructor(holder, data, width, height, paint) {
    Object.assign(this, { data, width, height, paint, zoom: 1, shift: [0, 0], focus: null });
    this.root = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Network map" });
    this.enlarged = html("input", { type: "checkbox" });
    this.enlarged.checked = !data.schematic && data.points.length > CROWDED_STATIONS;
    this.enlarged.onchange = () => this.draw();
    const button = (label, name, factor) =>
      Object.assign(html("button", { "aria-label": name }, label), { onclick: () => this.zoomBy(factor) });
    const mode = data.schematic ? "Schematic: no coordinates" : html("label", {}, this.enlarged, " Enlarge the centre ");
    holder.append(this.root, html("div", { class: "tools" }, mode, button("+", "Zoom in", 1.6), button("−", "Zoom out", 1 / 1.6)));
    this.root.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      const scale = width / this.root.clientWidth;
      this.shift = [this.shift[0] + event.movementX * scale, this.shift[1] + event.movementY * scale];
      this.draw();
    };
  }

  zoomBy(factor) {
    const zoom = Math.max(this.zoom * factor, 1);
    this.shift = this.shift.map((offset) => (zoom < 1.01 ? 0 : (offset * zoom) / this.zoom));
    this.zoom = zoom;
    this.draw();
  }

  show(stations) {
    Object.assign(this, { focus: stations, zoom: 1, shift: [0, 0] });
    this.draw();
  }

  place() {
    let points = this.data.points;
    if (this.enlarged.checked) {
      const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
      const [east, north] = [0, 1].map((axis) => median(points.map((point) => point[axis])));
      const core = median(points.map(([x, y]) => Math.hypot(x - east, y - north))) / 4 || 1;
      points = points.map(([x, y]) => {
        const distance = Math.hypot(x - east, y - north) / core || 1e-9;
        return [x - east, y - north].map((offset) => (offset * Math.asinh(distance)) / distance);
      });
    }
    const framed = this.focus ? this.focus.map((station) => points[station]) : points;
    const [xs, ys] = [0, 1].map((axis) => framed.map((point) => point[axis])).map((own) => [smallest(own), largest(own)]);
    const scale = this.zoom * Math.min((this.width - 150) / (xs[1] - xs[0] || 1e-3), (this.height - 70) / (ys[1] - ys[0] || 1e-3));
    this.points = points.map(([x, y]) => [
      this.width / 2 + this.shift[0] + scale * (x - sum(xs) / 2),
      this.height / 2 + this.shift[1] - scale * (y - sum(ys) / 2),
    ]);
  }

  draw() {
    this.place();
    this.root.replaceChildren();
    this.paint(this);
  }

  segment(from, to, offset, attributes) {
    const [[x1, y1], [x2, y2]] = [this.points[from], this.points[to]];
    const length = Math.hypot(x2 - x1, y2 - y1) || 1;
    const [dx, dy] = [(offset * (y1 - y2)) / length, (offset * (x2 - x1)) / length];
    return this.root.appendChild(svg("line", { x1: x1 + dx, y1: y1 + dy, x2: x2 + dx, y2: y2 + dy, ...attributes }));
  }

  tracks() {
    for (const [, from, to] of this.data.links) this.segment(from, to, 0, { stroke: "#ccd3db", "stroke-width": 1.5 });
  }

  dot(station, r, fill = "#fff") {
    const [cx, cy] = this.points[station];
    return this.root.appendChild(svg("circle", { cx, cy, r, fill, stroke: "#39434e", "stroke-width": 0.8 }));
  }

  // In the order given, each where it covers no earlier one, and if possible no station.
  label(stations, gap) {
    const taken = [];
    for (const station of stations) {
      const [[x, y], name] = [this.points[station], shortened(this.data.stations[station], 26)];
      const width = textWidth(name);
      const isFree = ([left, top]) =>
        left > 0 && left + width < this.width && top > 12 && top < this.height &&
        taken.every(([a, b, own]) => left > a + own + gap || a > left + width + gap || Math.abs(top - b) > 11 + gap);
      const coversStation = ([left, top]) =>
        this.points.some(([a, b]) => a > left - 4 && a < left + width + 4 && b > top - 15 && b < top + 7);
      const spots = [[x + 7, y - 8], [x - 7 - width, y + 17], [x - 7 - width, y - 8], [x + 7, y + 17], [x - width / 2, y - 17], [x - width / 2, y + 25]].filter(isFree);
      const spot = spots.find((own) => !coversStation(own)) ?? spots[0];
      if (spot) {
        taken.push([...spot, width]);
        const [x2, y2] = [Math.min(Math.max(x, spot[0]), spot[0] + width), spot[1] > y ? spot[1] - 8 : spot[1]];
        const pointer = svg("line", { x1: x, y1: y, x2, y2, stroke: "#1f2933", "stroke-width": 0.7, "pointer-events": "none" });
        this.root.append(pointer, svg("text", { x: spot[0], y: spot[1] }, name));
      }
    }
  }
}
