// The components in columns, each to the left of what it needs.

import { duration, html, pill, row, svg, table } from "./dom.js";
import { ask } from "./jolokia.js";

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
const GAP = { across: 110, down: 26 };
const MARGIN = 28;

/** @param {HTMLElement} page */
export async function showGraph(page) {
  /** @type {Component[]} */
  const components = await ask({ type: "read", mbean: "wirebean:type=Container", attribute: "Components" });
  const rows = components.map((component) =>
    row(component.name, html("code", {}, component.type), kind(component), duration(component.startSeconds), component.source),
  );
  page.append(
    html("h1", {}, "Graph"),
    html(
      "p",
      { class: "muted" },
      "An arrow leads to what a component holds; a dashed one goes through a Provider. ",
      pill("remote", "remote"),
      " marks calls that leave this process.",
    ),
    html("div", { class: "card scrolls spaced", tabindex: 0, role: "region", "aria-label": "Drawing" }, drawing(components)),
    html("h2", {}, "Components"),
    html("div", { class: "card scrolls" }, table(["Name", "Type", "Scope", "Started in", "Source"], rows)),
  );
}

/** @param {Component} component */
function kind({ remote, lazy, scope }) {
  if (remote) return "proxy";
  return lazy ? "lazy" : scope;
}

/**
 * Each column holds what only the earlier ones hold. A Provider may close a cycle, so it does not count.
 * @param {Component[]} components
 */
function columns(components) {
  const all = [];
  let rest = components;
  while (rest.length > 0) {
    const held = new Set(rest.flatMap(({ dependencies }) => dependencies.filter((it) => !it.deferred).map((it) => it.id)));
    all.push(rest.filter(({ id }) => !held.has(id)));
    rest = rest.filter(({ id }) => held.has(id));
  }
  return all;
}

/**
 * Puts each component as level with its holders as it can, which keeps arrows from crossing.
 * @param {Component[]} components
 */
function layOut(components) {
  /** @type {Map<number, Box>} */
  const boxes = new Map();
  /** @type {Map<number, number[]>} */
  const holders = new Map();
  /** @param {Component} component */
  const wish = ({ id, dependencies }) => {
    const tops = holders.get(id) ?? [];
    if (tops.length === 0) return dependencies.length > 0 ? 0 : 1;
    return tops.reduce((sum, top) => sum + top) / tops.length;
  };
  for (const [position, column] of columns(components).entries()) {
    let free = MARGIN;
    for (const component of column.sort((upper, lower) => wish(upper) - wish(lower))) {
      const top = Math.max(free, wish(component));
      boxes.set(component.id, { component, left: MARGIN + position * (BOX.width + GAP.across), top });
      for (const { id } of component.dependencies) holders.set(id, [...(holders.get(id) ?? []), top]);
      free = top + BOX.height + GAP.down;
    }
  }
  return boxes;
}

/** @param {Component[]} components */
function drawing(components) {
  const boxes = layOut(components);
  const all = [...boxes.values()];
  const width = all.reduce((most, { left }) => Math.max(most, left), 0) + BOX.width + MARGIN * 2;
  const height = all.reduce((most, { top }) => Math.max(most, top), 0) + BOX.height + MARGIN;
  const arrows = all.flatMap((from) => from.component.dependencies.map((it) => arrow(from, it, boxes.get(it.id) ?? from)));
  return svg("svg", { class: "graph", width, height }, svg("g", {}, ...arrows), svg("g", {}, ...all.map(node)));
}

/**
 * @param {string} text
 * @param {number} longest
 */
function shortened(text, longest) {
  return text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
}

/** @param {Box} box */
function node({ component, left, top }) {
  const detail = component.remote ? component.source.replace(/^.* (to|at) /, "") : `${component.name} · ${kind(component)}`;
  return svg(
    "g",
    { class: `node ${component.remote ? "remote" : ""}`, transform: `translate(${left} ${top})` },
    svg("title", {}, `${component.type}\n${component.source}`),
    svg("rect", { ...BOX, rx: 10 }),
    svg("text", { class: "title", x: 14, y: 24 }, shortened(component.type, 18)),
    svg("text", { class: "caption", x: 14, y: 42 }, shortened(detail, 25)),
  );
}

/**
 * @param {Box} from
 * @param {Dependency} dependency
 * @param {Box} to
 */
function arrow(from, { field, deferred }, to) {
  const [start, end] = [from.left + BOX.width, to.left - 8];
  const [leaves, arrives] = [from.top + BOX.height / 2, to.top + BOX.height / 2];
  // One that passes other columns, or leads back, runs in the gap under its holder's row.
  const isDirect = to.left - start === GAP.across;
  const lane = from.top + BOX.height + GAP.down / 2;
  const course = isDirect
    ? `C${start + 55},${leaves} ${end - 55},${arrives} ${end},${arrives}`
    : `C${start + 30},${leaves} ${start + 30},${lane} ${start + (end > start ? 60 : 0)},${lane}` +
      `H${end - (end > start ? 60 : 0)}C${end - 24},${lane} ${end - 24},${arrives} ${end},${arrives}`;
  const { remote } = to.component;
  const label = { x: (start + end) / 2, y: isDirect ? (leaves + arrives) / 2 - 7 : lane + 4, "text-anchor": "middle" };
  return svg(
    "g",
    { class: `edge ${remote ? "remote" : ""} ${deferred ? "deferred" : ""}` },
    svg("path", { d: `M${start},${leaves}${course}` }),
    svg("polygon", { points: `${end - 1},${arrives - 5} ${end + 8},${arrives} ${end - 1},${arrives + 5}` }),
    svg("text", label, shortened(field, 15)),
  );
}
