// The last minute of one number. A counter is drawn as its rate.

import { html, svg } from "./dom.js";

const POINTS = 60;
const WIDTH = 240;
const HEIGHT = 64;

const format = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat();

export class Chart {
  /** @type {number[]} */
  #points = [];
  /** @type {{ value: number, time: number } | undefined} */
  #last;
  #figure = html("strong", {}, "–");
  #range = html("span");
  #area = svg("path", { class: "area" });
  #line = svg("path", { class: "line" });

  /**
   * @param {string} name
   * @param {boolean} isCounter
   */
  constructor(name, isCounter) {
    this.isCounter = isCounter;
    const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" };
    const caption = html("figcaption", {}, name, this.#figure, this.#range);
    this.element = html("figure", { class: "card chart" }, caption, svg("svg", frame, this.#area, this.#line));
  }

  /** @param {number} value */
  add(value) {
    const [last, time] = [this.#last, performance.now() / 1000];
    this.#last = { value, time };
    this.#figure.textContent = (Number.isInteger(value) ? whole : format).format(value);
    if (this.isCounter && !last) return;
    // A counter that falls has been restarted.
    const point = this.isCounter && last ? Math.max(0, value - last.value) / (time - last.time) : value;
    this.#points = [...this.#points, point].slice(-POINTS);
    this.#draw(point);
  }

  /** @param {number} latest */
  #draw(latest) {
    const [least, most] = [Math.min(...this.#points), Math.max(...this.#points)];
    const range = least === most ? "steady" : `${format.format(least)} to ${format.format(most)}`;
    this.#range.textContent = this.isCounter ? `${format.format(latest)} a second` : range;

    const floor = Math.min(0, least);
    const span = (most - floor) * 1.15 || 1;
    const points = this.#points.length > 1 ? this.#points : [latest, latest];
    const corners = points.map((point, position) => {
      const across = (position / (points.length - 1)) * WIDTH;
      const down = HEIGHT - 3 - ((point - floor) / span) * (HEIGHT - 6);
      return `${across.toFixed(1)},${down.toFixed(1)}`;
    });
    this.#line.setAttribute("d", `M${corners.join("L")}`);
    this.#area.setAttribute("d", `M0,${HEIGHT}L${corners.join("L")}L${WIDTH},${HEIGHT}Z`);
  }
}
