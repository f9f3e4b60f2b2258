// The page that draws the dependency graph. Components are arranged in columns, each to the left of
// its dependencies.

import { formatDuration, html, pill, row, svg, table } from "./dom.js";
import { sendRequest } from "./jolokia.js";

/** @typedef {{ id: number, field: string, deferred: boolean }} Dependency */
/**
 * @typedef {object} Component
 * @property {number} id
 * @property {string} name
 * @property {string} type
 * @property {string} scope
 * @property {string} source
 * @property {boolean} lazy
 * @property {boolean} remote
 * @property {number | null} startSeconds
 * @property {Dependency[]} dependencies
 */
/** @typedef {{ component: Component, left: number, top: number }} Box */

const BOX = { width: 190, height: 56 };
const GAP = { horizontal: 110, vertical: 26 };
const MARGIN = 28;

/** @param {HTMLElement} page */
export async function showGraph(page) {
  /** @type {Component[]} */
  const components = await sendRequest({
    type: "read",
    mbean: "wirebean:type=Container",
    attribute: "Components",
  });

  const legend = html(
    "p",
    { class: "muted" },
    "An arrow points from a component to a dependency. A dashed arrow goes through a Provider. ",
    pill("remote", "remote"),
    " marks calls that leave this process.",
  );
  const drawing = html(
    "div",
    { class: "card scrolls spaced", tabindex: 0, role: "region", "aria-label": "Drawing" },
    drawGraph(components),
  );
  const headings = ["Name", "Type", "Scope", "Started in", "Source"];
  page.append(
    html("h1", {}, "Graph"),
    legend,
    drawing,
    html("h2", {}, "Components"),
    html("div", { class: "card scrolls" }, table(headings, components.map(componentRow))),
  );
}

/** @param {Component} component */
function componentRow(component) {
  return row(
    component.name,
    html("code", {}, component.type),
    scopeLabel(component),
    formatDuration(component.startSeconds),
    component.source,
  );
}

/** @param {Component} component */
function scopeLabel({ remote, lazy, scope }) {
  if (remote) return "proxy";
  return lazy ? "lazy" : scope;
}

/**
 * Sorts the components into columns, so that each comes after all components that depend on it.
 * A dependency through a Provider is ignored, because it may form a cycle.
 * @param {Component[]} components
 */
function sortIntoColumns(components) {
  const columns = [];
  let remaining = components;
  while (remaining.length > 0) {
    const neededIds = new Set();
    for (const { dependencies } of remaining) {
      for (const { id, deferred } of dependencies) {
        if (!deferred) neededIds.add(id);
      }
    }
    columns.push(remaining.filter(({ id }) => !neededIds.has(id)));
    remaining = remaining.filter(({ id }) => neededIds.has(id));
  }
  return columns;
}

/**
 * Returns the box of each component, by id. Each box is placed as near as possible to the mean
 * height of the components that depend on it, so that few arrows cross.
 * @param {Component[]} components
 */
function layOut(components) {
  /** @type {Map<number, Box>} */
  const boxes = new Map();
  /**
   * For each component's id, the `top` of each of its dependents that has been placed.
   * @type {Map<number, number[]>}
   */
  const dependentTops = new Map();

  /** @param {Component} component */
  const preferredTop = ({ id, dependencies }) => {
    const tops = dependentTops.get(id) ?? [];
    // Of the components without dependents, those that have dependencies are sorted first.
    if (tops.length === 0) return dependencies.length > 0 ? 0 : 1;
    return tops.reduce((sum, top) => sum + top) / tops.length;
  };

  for (const [position, column] of sortIntoColumns(components).entries()) {
    const left = MARGIN + position * (BOX.width + GAP.horizontal);
    let nextFreeTop = MARGIN;
    column.sort((upper, lower) => preferredTop(upper) - preferredTop(lower));
    for (const component of column) {
      const top = Math.max(nextFreeTop, preferredTop(component));
      boxes.set(component.id, { component, left, top });
      for (const { id } of component.dependencies) {
        dependentTops.set(id, [...(dependentTops.get(id) ?? []), top]);
      }
      nextFreeTop = top + BOX.height + GAP.vertical;
    }
  }
  return boxes;
}

/** @param {Component[]} components */
function drawGraph(components) {
  const boxesById = layOut(components);
  const boxes = [...boxesById.values()];
  const width = boxes.reduce((max, { left }) => Math.max(max, left), 0) + BOX.width + MARGIN * 2;
  const height = boxes.reduce((max, { top }) => Math.max(max, top), 0) + BOX.height + MARGIN;

  const arrows = [];
  for (const from of boxes) {
    for (const dependency of from.component.dependencies) {
      arrows.push(drawArrow(from, dependency, boxesById.get(dependency.id) ?? from));
    }
  }
  return svg(
    "svg",
    { class: "graph", width, height },
    svg("g", {}, ...arrows),
    svg("g", {}, ...boxes.map(drawNode)),
  );
}

/**
 * @param {string} text
 * @param {number} maxLength
 */
function truncate(text, maxLength) {
  return text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;
}

/** @param {Box} box */
function drawNode({ component, left, top }) {
  // A proxy's source reads "a proxy to <target> at <address>". Only its last part is shown.
  const detail = component.remote
    ? component.source.replace(/^.* (to|at) /, "")
    : `${component.name} · ${scopeLabel(component)}`;
  return svg(
    "g",
    { class: `node ${component.remote ? "remote" : ""}`, transform: `translate(${left} ${top})` },
    svg("title", {}, `${component.type}\n${component.source}`),
    svg("rect", { ...BOX, rx: 10 }),
    svg("text", { class: "title", x: 14, y: 24 }, truncate(component.type, 18)),
    svg("text", { class: "caption", x: 14, y: 42 }, truncate(detail, 25)),
  );
}

/**
 * @param {Box} from
 * @param {Dependency} dependency
 * @param {Box} to
 */
function drawArrow(from, { field, deferred }, to) {
  const startX = from.left + BOX.width;
  const startY = from.top + BOX.height / 2;
  const endX = to.left - 8;
  const endY = to.top + BOX.height / 2;

  let curve;
  let labelY;
  const isToNextColumn = to.left - startX === GAP.horizontal;
  if (isToNextColumn) {
    curve = `C${startX + 55},${startY} ${endX - 55},${endY} ${endX},${endY}`;
    labelY = (startY + endY) / 2 - 7;
  } else {
    // An arrow that skips a column, or points backwards, runs in the gap below the row of `from`.
    const laneY = from.top + BOX.height + GAP.vertical / 2;
    const inset = endX > startX ? 60 : 0;
    curve =
      `C${startX + 30},${startY} ${startX + 30},${laneY} ${startX + inset},${laneY}` +
      `H${endX - inset}` +
      `C${endX - 24},${laneY} ${endX - 24},${endY} ${endX},${endY}`;
    labelY = laneY + 4;
  }

  const head = `${endX - 1},${endY - 5} ${endX + 8},${endY} ${endX - 1},${endY + 5}`;
  const labelPosition = { x: (startX + endX) / 2, y: labelY, "text-anchor": "middle" };
  return svg(
    "g",
    { class: `edge ${to.component.remote ? "remote" : ""} ${deferred ? "deferred" : ""}` },
    svg("path", { d: `M${startX},${startY}${curve}` }),
    svg("polygon", { points: head }),
    svg("text", labelPosition, truncate(field, 15)),
  );
}
