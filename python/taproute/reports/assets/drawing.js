// Elements, charts and colours. Text only ever goes in as text nodes.
"use strict";

const ROUTE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#6a3d9a", "#555f6b"];
const ESTIMATE_COLOUR = ROUTE_COLOURS[0];
const INK = "#1f2933";
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [240, 220, 40]];
// The statistics that the figures hold for any quantity.
const BAND = ["mean", "lower", "upper"];

const byId = (id) => document.getElementById(id);
const formatCount = (value) => Math.round(value).toLocaleString("en");
const range = (length) => Array.from({ length }, (_, index) => index);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const smallest = (values) => -largest(values.map((value) => -value));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function fillNode(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fillNode(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fillNode(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });

// The colour at a fraction of the way along the ramp.
function rampColour(fraction) {
  const position = clamp(fraction, 0, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(position), RAMP.length - 2);
  const channels = RAMP[below].map((low, channel) => {
    const high = RAMP[below + 1][channel];
    return Math.round(low + (position - below) * (high - low));
  });
  return `rgb(${channels})`;
}

// Shows `text(event)` beside the pointer while that is over the node.
function withTip(node, text) {
  const tip = byId("tip");
  node.addEventListener("pointermove", (event) => {
    tip.textContent = text(event);
    tip.hidden = false;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
  });
  node.addEventListener("pointerleave", () => (tip.hidden = true));
  return node;
}

// Fills a menu from [value, label] pairs.
function setOptions(select, options, chosen) {
  select.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

// [station, name] pairs, in alphabetical order.
function stationsByName(data) {
  return [...data.stations.entries()].sort(([, first], [, second]) => first.localeCompare(second));
}

// Chinese, Japanese and Korean letters are about twice as wide.
function textWidth(text) {
  return sum([...text].map((letter) => (letter.codePointAt(0) > 0x2e00 ? 11.5 : 6.2)));
}

function shorten(text, mostLetters) {
  const letters = [...text];
  if (letters.length <= mostLetters) return text;
  return `${letters.slice(0, mostLetters - 1).join("")}…`;
}

// Ticks are [value, label] pairs. These fall on multiples of 1, 2 or 5 times a power of ten.
function roundTicks([low, high], wanted = 5) {
  const roughStep = (high - low) / wanted || 1;
  const unit = 10 ** Math.floor(Math.log10(roughStep));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= roughStep);
  const first = Math.ceil(low / step);
  const last = Math.floor(high / step);
  const values = range(last - first + 1).map((tick) => (first + tick) * step);
  return values.map((value) => [value, Number(value.toPrecision(6)).toLocaleString("en")]);
}

function timeTicks(intervals, most) {
  const step = [1, 2, 4, 6, 8, 12, 24, 48, 96].find((size) => intervals.length / size <= most);
  return [...intervals.entries()].filter(([interval]) => interval % step === 0);
}

// A pair of axes, which replaces what `parent` held. `x` and `y` are their [low, high] limits.
class Chart {
  constructor(parent, options) {
    const { x, y, width = 540, height = 260, left = 54, bottom = 40 } = options;
    Object.assign(this, { x, y, width, height, left, bottom });
    this.canvas = svg("svg", {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": options.yLabel,
    });
    this.drawAxes(options);
    parent.replaceChildren(this.canvas);
  }

  pixelX(value) {
    const [low, high] = this.x;
    return this.left + ((value - low) / (high - low || 1)) * (this.width - this.left - 16);
  }

  pixelY(value) {
    const [low, high] = this.y;
    const floor = this.height - this.bottom;
    return floor - ((value - low) / (high - low || 1)) * (floor - 10);
  }

  add(tag, attributes, ...children) {
    return this.canvas.appendChild(svg(tag, attributes, ...children));
  }

  drawAxes({ xTicks, yTicks, xLabel, yLabel }) {
    const { width, height, left } = this;
    const floor = height - this.bottom;
    const centred = { "text-anchor": "middle" };
    for (const [value, label] of yTicks ?? roundTicks(this.y)) {
      const y = this.pixelY(value);
      this.add("line", { x1: left, x2: width - 16, y1: y, y2: y, stroke: "#e8ecf0" });
      this.add("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, label);
    }
    for (const [value, label] of xTicks ?? roundTicks(this.x)) {
      this.add("text", { x: this.pixelX(value), y: floor + 16, ...centred }, label);
    }
    if (xLabel) this.add("text", { x: (left + width) / 2, y: height - 5, ...centred }, xLabel);
    if (yLabel) {
      this.add("text", { transform: `translate(11 ${floor / 2}) rotate(-90)`, ...centred }, yLabel);
    }
  }

  points(xs, ys) {
    return xs.map((x, point) => `${this.pixelX(x).toFixed(1)},${this.pixelY(ys[point]).toFixed(1)}`);
  }

  line(xs, ys, stroke, style = {}) {
    const points = this.points(xs, ys).join(" ");
    return this.add("polyline", { points, fill: "none", stroke, "stroke-width": 2, ...style });
  }

  dot(x, y, style) {
    return this.add("circle", { cx: this.pixelX(x), cy: this.pixelY(y), ...style });
  }

  box(from, to, low, high, style) {
    const x = this.pixelX(from);
    const y = this.pixelY(high);
    const width = this.pixelX(to) - x;
    const height = this.pixelY(low) - y;
    return this.add("rect", { x, width, y, height, ...style });
  }

  // Each value holds for its whole interval, and is drawn at the middle.
  band(mean, lower, upper, colour) {
    const xs = [0, ...mean.map((_, interval) => interval + 0.5), mean.length];
    const toEdges = (values) => [values[0], ...values, values.at(-1)];
    const top = this.points(xs, toEdges(upper));
    const bottom = this.points(xs, toEdges(lower)).reverse();
    this.add("polygon", { points: [...top, ...bottom].join(" "), fill: colour, opacity: 0.18 });
    this.line(xs, toEdges(mean), colour);
  }
}

// One time for every slider. The column after the last interval is the whole day.
class Clock {
  constructor(data, interval) {
    Object.assign(this, { data, interval, wholeDay: false, listeners: [] });
    document.querySelectorAll(".time").forEach((holder) => this.addSlider(holder));
  }

  get column() {
    return this.wholeDay ? this.data.intervals.length : this.interval;
  }

  label(column = this.column) {
    const { intervals, end } = this.data;
    if (column >= intervals.length) return "whole day";
    return `${intervals[column]}–${intervals[column + 1] ?? end}`;
  }

  // Calls the listener now, and whenever the time changes.
  watch(listener) {
    this.listeners.push(listener);
    listener();
  }

  set(changes) {
    Object.assign(this, changes);
    this.listeners.forEach((listener) => listener());
  }

  addSlider(holder) {
    const id = holder.dataset.id;
    const offersWholeDay = holder.dataset.noDay === undefined;
    const max = this.data.intervals.length - 1;
    const slider = html("input", { id, type: "range", min: 0, max, "aria-label": "Time of day" });
    const readout = html("output", { id: `${id}-label` });
    const wholeDayBox = html("input", { id: `${id}-day`, type: "checkbox" });
    holder.append(slider, readout);
    if (offersWholeDay) holder.append(html("label", {}, wholeDayBox, " Whole day"));
    slider.oninput = () => this.set({ interval: Number(slider.value), wholeDay: false });
    wholeDayBox.onchange = () => this.set({ wholeDay: wholeDayBox.checked });
    this.watch(() => {
      slider.value = this.interval;
      wholeDayBox.checked = this.wholeDay;
      readout.textContent = this.label(offersWholeDay ? this.column : this.interval);
    });
  }
}
