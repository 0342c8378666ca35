// A map of the stations that can be zoomed and dragged. `paint` draws on it.
const CROWDED_STATIONS = 120;
const ZOOM_STEP = 1.6;

const median = (values) => [...values].sort((first, second) => first - second)[values.length >> 1];

// Pulls the suburbs in: a distance d from the centre becomes asinh(d), in units of the core.
function enlargeCentre(points) {
  const centreX = median(points.map(([x]) => x));
  const centreY = median(points.map(([, y]) => y));
  const offsets = points.map(([x, y]) => [x - centreX, y - centreY]);
  const core = median(offsets.map(([x, y]) => Math.hypot(x, y))) / 4 || 1;
  return offsets.map(([x, y]) => {
    const distance = Math.hypot(x, y) / core || 1e-9;
    return [(x * Math.asinh(distance)) / distance, (y * Math.asinh(distance)) / distance];
  });
}

// The middle and the width of the values' range.
function extent(values) {
  const low = smallest(values);
  const high = largest(values);
  return { middle: (low + high) / 2, width: high - low || 1e-3 };
}

class NetworkMap {
  constructor(holder, data, width, height, paint) {
    Object.assign(this, { data, width, height, paint, zoom: 1, shift: [0, 0], focus: null });
    const viewBox = `0 0 ${width} ${height}`;
    this.canvas = svg("svg", { viewBox, role: "img", "aria-label": "Network map" });
    this.canvas.onpointermove = (event) => this.drag(event);
    this.enlarged = html("input", { type: "checkbox" });
    this.enlarged.checked = !data.schematic && data.points.length > CROWDED_STATIONS;
    this.enlarged.onchange = () => this.draw();
    holder.append(this.canvas, this.tools());
  }

  tools() {
    const tools = html("div", { class: "tools" });
    if (this.data.schematic) tools.append("Schematic: no coordinates");
    else tools.append(html("label", {}, this.enlarged, " Enlarge the centre "));
    tools.append(this.zoomButton("+", "Zoom in", ZOOM_STEP));
    tools.append(this.zoomButton("−", "Zoom out", 1 / ZOOM_STEP));
    return tools;
  }

  zoomButton(symbol, name, factor) {
    const button = html("button", { "aria-label": name }, symbol);
    button.onclick = () => this.zoomBy(factor);
    return button;
  }

  drag(event) {
    if (event.buttons !== 1) return;
    const scale = this.width / this.canvas.clientWidth;
    this.shift = [this.shift[0] + event.movementX * scale, this.shift[1] + event.movementY * scale];
    this.draw();
  }

  zoomBy(factor) {
    const zoom = Math.max(this.zoom * factor, 1);
    this.shift = this.shift.map((offset) => (zoom < 1.01 ? 0 : (offset * zoom) / this.zoom));
    this.zoom = zoom;
    this.draw();
  }

  // Frames these stations, or all of them if given null.
  show(stations) {
    Object.assign(this, { focus: stations, zoom: 1, shift: [0, 0] });
    this.draw();
  }

  // Works out each station's pixel.
  placeStations() {
    const points = this.enlarged.checked ? enlargeCentre(this.data.points) : this.data.points;
    const framed = this.focus ? this.focus.map((station) => points[station]) : points;
    const across = extent(framed.map(([x]) => x));
    const up = extent(framed.map(([, y]) => y));
    const fit = Math.min((this.width - 150) / across.width, (this.height - 70) / up.width);
    const scale = this.zoom * fit;
    this.points = points.map(([x, y]) => [
      this.width / 2 + this.shift[0] + scale * (x - across.middle),
      this.height / 2 + this.shift[1] - scale * (y - up.middle),
    ]);
  }

  draw() {
    this.placeStations();
    this.canvas.replaceChildren();
    this.paint(this);
  }

  // A line between two stations, `offset` pixels to its right.
  link(from, to, offset, style) {
    const [x1, y1] = this.points[from];
    const [x2, y2] = this.points[to];
    const length = Math.hypot(x2 - x1, y2 - y1) || 1;
    const dx = (offset * (y1 - y2)) / length;
    const dy = (offset * (x2 - x1)) / length;
    const ends = { x1: x1 + dx, y1: y1 + dy, x2: x2 + dx, y2: y2 + dy };
    return this.canvas.appendChild(svg("line", { ...ends, ...style }));
  }

  tracks() {
    const style = { stroke: "#ccd3db", "stroke-width": 1.5 };
    for (const [, from, to] of this.data.links) this.link(from, to, 0, style);
  }

  dot(station, radius, fill = "#fff") {
    const [cx, cy] = this.points[station];
    const circle = svg("circle", { cx, cy, r: radius, fill, stroke: "#39434e", "stroke-width": 0.8 });
    return this.canvas.appendChild(circle);
  }

  // Names stations in the order given, `gap` pixels apart. One with no room is left out.
  label(stations, gap) {
    const placed = [];
    for (const station of stations) {
      const [x, y] = this.points[station];
      const name = shorten(this.data.stations[station], 26);
      const spot = this.findSpot(x, y, textWidth(name), placed, gap);
      if (!spot) continue;
      placed.push(spot);
      const pointer = svg("line", {
        x1: x,
        y1: y,
        x2: clamp(x, spot.left, spot.left + spot.width),
        y2: spot.baseline > y ? spot.baseline - 8 : spot.baseline,
        stroke: INK,
        "stroke-width": 0.7,
        "pointer-events": "none",
      });
      this.canvas.append(pointer, svg("text", { x: spot.left, y: spot.baseline }, name));
    }
  }

  // A spot near (x, y) where a label covers no earlier one, and if possible no station.
  findSpot(x, y, width, placed, gap) {
    const spots = [
      { left: x + 7, baseline: y - 8, width },
      { left: x - 7 - width, baseline: y + 17, width },
      { left: x - 7 - width, baseline: y - 8, width },
      { left: x + 7, baseline: y + 17, width },
      { left: x - width / 2, baseline: y - 17, width },
      { left: x - width / 2, baseline: y + 25, width },
    ];
    const isClear = (spot) => placed.every((other) => labelsAreApart(spot, other, gap));
    const free = spots.filter((spot) => this.isInside(spot) && isClear(spot));
    return free.find((spot) => !this.coversStation(spot)) ?? free[0];
  }

  isInside({ left, baseline, width }) {
    return left > 0 && left + width < this.width && baseline > 12 && baseline < this.height;
  }

  coversStation({ left, baseline, width }) {
    return this.points.some(
      ([x, y]) => x > left - 4 && x < left + width + 4 && y > baseline - 15 && y < baseline + 7,
    );
  }
}

function labelsAreApart(first, second, gap) {
  return (
    first.left > second.left + second.width + gap ||
    second.left > first.left + first.width + gap ||
    Math.abs(first.baseline - second.baseline) > 11 + gap
  );
}
