// A plot's frame: it redraws to fit, and gives read-outs to the pointer and the arrow keys.

import { byId, fill, html, svg } from "./dom.js";
import { dot, path, through } from "./marks.js";

const KEY_STEPS = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
  Home: -Infinity,
  End: Infinity,
};
const straightLine = (stop, x, y) => Math.hypot(stop.x - x, stop.y - y);

/**
 * `draw(data, { width, height, em })` returns `{ empty }`, a sentence to show instead, or
 * `{ marks, summary, stops, distance }`. A stop is a place with a read-out: `{ x, y, read }`, where
 * `read()` gives a title and then [name, value] rows. With `top` it is marked by a vertical line.
 */
export class Plot {
  #element;
  #draw;
  #data = null;
  #picture = {};
  #pointer = null;
  #stop = null;
  #canvas = svg("svg", { role: "img" });
  #cursor = svg("svg", { "aria-hidden": "true" });
  #empty = html("p", { class: "empty" });
  #readout = html("div", { class: "readout", role: "status", hidden: "" });

  constructor(id, draw) {
    const element = (this.#element = byId(id));
    this.#draw = draw;
    element.className = "plot";
    element.tabIndex = 0;
    element.setAttribute("role", "group");
    element.setAttribute(
      "aria-label",
      `${element.parentNode.querySelector("h3").textContent}. Arrow keys read the values.`,
    );
    element.append(this.#canvas, this.#cursor, this.#empty, this.#readout);
    element.onpointermove = element.onpointerdown = (event) => this.#point(event);
    element.onpointerleave = (event) => event.pointerType !== "touch" && this.#leave();
    element.onblur = () => this.#leave();
    element.onkeydown = (event) => this.#step(event);
    new ResizeObserver(() => this.#data && this.show(this.#data)).observe(element);
  }

  show(data) {
    this.#data = data;
    const { clientWidth: width, clientHeight: height } = this.#element;
    if (!data || !width || !height) return;
    const em = parseFloat(getComputedStyle(this.#element).fontSize);
    const {
      marks = [],
      summary = "",
      empty = "",
    } = (this.#picture = this.#draw(data, { width, height, em }));
    this.#canvas.replaceChildren(svg("g", {}, marks));
    this.#canvas.setAttribute("aria-label", empty || summary);
    this.#empty.textContent = empty;
    this.#empty.hidden = !empty;
    this.#read();
  }

  #point(event) {
    const { left, top } = this.#element.getBoundingClientRect();
    this.#pointer = [event.clientX - left, event.clientY - top];
    this.#read();
  }

  #step(event) {
    if (event.key === "Escape") return this.#leave();
    if (!(event.key in KEY_STEPS) || !this.#picture.stops || event.altKey) return;
    event.preventDefault();
    const step = KEY_STEPS[event.key];
    const first = this.#stop === null && Number.isFinite(step);
    this.#pointer = null;
    this.#stop = first ? (this.#picture.firstStop ?? Infinity) : this.#stop + step;
    this.#read();
  }

  #leave() {
    this.#pointer = this.#stop = null;
    this.#read();
  }

  #read() {
    const { stops = [], distance = straightLine } = this.#picture;
    if (this.#pointer) {
      const distances = stops.map((stop) => distance(stop, ...this.#pointer));
      this.#stop = distances.indexOf(Math.min(...distances));
    }
    if (this.#stop !== null) this.#stop = Math.max(0, Math.min(this.#stop, stops.length - 1));
    const stop = stops[this.#stop];
    this.#readout.hidden = !stop;
    if (!stop) return this.#cursor.replaceChildren();
    const line = () =>
      path(
        "crosshair",
        through([
          [stop.x, stop.top],
          [stop.x, stop.y],
        ]),
      );
    this.#cursor.replaceChildren("top" in stop ? line() : dot(stop.x, stop.y, 4, "marker"));
    this.#place(stop);
  }

  #place({ x, y, top = y, read }) {
    const [title, ...rows] = read().filter(Boolean);
    const lines = rows.map((cells) =>
      html(
        "p",
        {},
        cells.map((cell) => html("span", {}, cell)),
      ),
    );
    fill(this.#readout, html("p", {}, html("b", {}, title)), lines);
    const { offsetWidth: width, offsetHeight: height, style } = this.#readout;
    const left = x + 14 + width > this.#element.clientWidth ? x - 14 - width : x + 14;
    style.left = `${Math.max(0, left)}px`;
    style.top = `${Math.max(0, top - height - 8)}px`;
  }
}

export const across = (stop, x) => Math.abs(stop.x - x);
