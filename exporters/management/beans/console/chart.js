// A chart of one number over the last minute. For a counter, the chart shows the rate per second.

import { html, svg } from "./dom.js";

const MAX_POINTS = 60;
const WIDTH = 240;
const HEIGHT = 64;

const roundedFormat = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 3 });
const integerFormat = new Intl.NumberFormat();

export class Chart {
  /** @type {number[]} */
  #points = [];
  /** @type {{ value: number, time: number } | undefined} */
  #previous;
  #currentValue = html("strong", {}, "–");
  #summary = html("span");
  #area = svg("path", { class: "area" });
  #line = svg("path", { class: "line" });

  /**
   * @param {string} name
   * @param {boolean} isCounter
   */
  constructor(name, isCounter) {
    this.isCounter = isCounter;
    const caption = html("figcaption", {}, name, this.#currentValue, this.#summary);
    const plot = svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      this.#area,
      this.#line,
    );
    this.element = html("figure", { class: "card chart" }, caption, plot);
  }

  /** @param {number} value */
  add(value) {
    const previous = this.#previous;
    const time = performance.now() / 1000;
    this.#previous = { value, time };
    const format = Number.isInteger(value) ? integerFormat : roundedFormat;
    this.#currentValue.textContent = format.format(value);

    let point = value;
    if (this.isCounter) {
      // A rate needs two readings.
      if (!previous) return;
      // A counter only decreases when it is reset, which is drawn as a rate of zero.
      point = Math.max(0, value - previous.value) / (time - previous.time);
    }
    this.#points = [...this.#points, point].slice(-MAX_POINTS);
    this.#draw(point);
  }

  /** @param {number} latest */
  #draw(latest) {
    const min = Math.min(...this.#points);
    const max = Math.max(...this.#points);
    if (this.isCounter) {
      this.#summary.textContent = `${roundedFormat.format(latest)} a second`;
    } else if (min === max) {
      this.#summary.textContent = "steady";
    } else {
      this.#summary.textContent = `${roundedFormat.format(min)} to ${roundedFormat.format(max)}`;
    }

    // The vertical axis starts at zero or below, and leaves some room above the highest point.
    const floor = Math.min(0, min);
    const span = (max - floor) * 1.15 || 1;
    // A line needs two points, so a single point is drawn as a level line.
    const points = this.#points.length > 1 ? this.#points : [latest, latest];
    const coordinates = points.map((point, position) => {
      const left = (position / (points.length - 1)) * WIDTH;
      const top = HEIGHT - 3 - ((point - floor) / span) * (HEIGHT - 6);
      return `${left.toFixed(1)},${top.toFixed(1)}`;
    });
    const line = coordinates.join("L");
    this.#line.setAttribute("d", `M${line}`);
    this.#area.setAttribute("d", `M0,${HEIGHT}L${line}L${WIDTH},${HEIGHT}Z`);
  }
}
