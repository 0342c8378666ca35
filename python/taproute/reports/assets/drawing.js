// Elements, charts and colours. Text only ever goes in as text nodes.
"use strict";

const ROUTE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#6a3d9a", "#555f6b"];
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [240, 220, 40]];

const byId = (id) => document.getElementById(id);
const count = (value) => Math.round(value).toLocaleString("en");
const range = (length) => Array.from({ length }, (_, at) => at);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const smallest = (values) => -largest(values.map((value) => -value));

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });

function ramp(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const at = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[at].map((low, channel) => Math.round(low + (place - at) * (RAMP[at + 1][channel] - low)))})`;
}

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

function offer(select, options, chosen) {
  select.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

// Chinese, Japanese and Korean letters are about twice as wide.
const textWidth = (text) => sum([...text].map((letter) => (letter.codePointAt(0) > 0x2e00 ? 11.5 : 6.2)));
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

function roundTicks([low, high], wanted = 5) {
  const rough = (high - low) / wanted || 1;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1)
    .map((at) => (first + at) * step)
    .map((value) => [value, (+value.toPrecision(6)).toLocaleString("en")]);
}

function timeTicks(intervals, wanted) {
  const step = [1, 2, 4, 6, 8, 12, 24, 48, 96].find((every) => intervals.length / every <= wanted);
  return intervals.map((label, at) => [at, label]).filter(([at]) => at % step === 0);
}

function chart(parent, { x, y, xTicks, yTicks, xLabel, yLabel, width = 540, height = 260, left = 54, bottom = 40 }) {
  const root = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": yLabel });
  const across = (value) => left + ((value - x[0]) / (x[1] - x[0] || 1)) * (width - left - 16);
  const up = (value) => height - bottom - ((value - y[0]) / (y[1] - y[0] || 1)) * (height - bottom - 10);
  const add = (...parts) => root.appendChild(svg(...parts));
  for (const [value, label] of yTicks ?? roundTicks(y)) {
    add("line", { x1: left, x2: width - 16, y1: up(value), y2: up(value), stroke: "#e8ecf0" });
    add("text", { x: left - 6, y: up(value) + 4, "text-anchor": "end" }, label);
  }
  for (const [value, label] of xTicks ?? roundTicks(x)) {
    add("text", { x: across(value), y: height - bottom + 16, "text-anchor": "middle" }, label);
  }
  if (xLabel) add("text", { x: (left + width) / 2, y: height - 5, "text-anchor": "middle" }, xLabel);
  if (yLabel) add("text", { transform: `translate(11 ${(height - bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
  parent.replaceChildren(root);
  const points = (xs, ys) => xs.map((value, at) => `${across(value).toFixed(1)},${up(ys[at]).toFixed(1)}`);
  const line = (xs, ys, stroke, more = {}) =>
    add("polyline", { points: points(xs, ys).join(" "), fill: "none", stroke, "stroke-width": 2, ...more });
  return {
    root, across, up, add, line,
    box: (from, to, low, high, more) =>
      add("rect", { x: across(from), width: across(to) - across(from), y: up(high), height: up(low) - up(high), ...more }),
    // Each value holds for its whole interval, and is drawn at the middle.
    band(mean, lower, upper, colour) {
      const xs = [0, ...mean.map((_, at) => at + 0.5), mean.length];
      const [middle, low, high] = [mean, lower, upper].map((own) => [own[0], ...own, own.at(-1)]);
      add("polygon", { points: [...points(xs, high), ...points(xs, low).reverse()].join(" "), fill: colour, opacity: 0.18 });
      line(xs, middle, colour);
    },
  };
}

// One time for every slider. The position after the last interval is the whole day.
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
    return column < intervals.length ? `${intervals[column]}–${intervals[column + 1] ?? end}` : "whole day";
  }

  watch(listener) {
    this.listeners.push(listener);
    listener();
  }

  set(changes) {
    Object.assign(this, changes);
    this.listeners.forEach((listener) => listener());
  }

  addSlider(holder) {
    const { id, noDay } = holder.dataset;
    const slider = html("input", { id, type: "range", min: 0, max: this.data.intervals.length - 1, "aria-label": "Time of day" });
    const [shown, day] = [html("output", { id: `${id}-label` }), html("input", { id: `${id}-day`, type: "checkbox" })];
    holder.append(slider, shown, ...(noDay === undefined ? [html("label", {}, day, " Whole day")] : []));
    slider.oninput = () => this.set({ interval: +slider.value, wholeDay: false });
    day.onchange = () => this.set({ wholeDay: day.checked });
    this.watch(() => {
      [slider.value, day.checked] = [this.interval, this.wholeDay];
      shown.textContent = this.label(noDay === undefined ? this.column : this.interval);
    });
  }
}
