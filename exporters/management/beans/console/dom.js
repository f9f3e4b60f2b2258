// Helpers that build DOM elements. Strings are only ever inserted as text nodes, so text from the
// server is never interpreted as markup.

/** @typedef {Node | string | null | false | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
 * Sets `attributes` on `element` and appends `children`. Falsy children are skipped.
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, String(value));
  }
  for (const child of children) {
    if (child) element.append(child);
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {string[]} headings
 * @param {HTMLTableRowElement[]} rows
 */
export function table(headings, rows) {
  const cells = headings.map((heading) => html("th", { scope: "col" }, heading));
  // On a narrow screen the stylesheet puts each cell on its own line, after its `data-heading`.
  for (const row of rows) {
    for (const cell of row.cells) cell.dataset.heading = headings[cell.cellIndex];
  }
  return html("table", {}, html("thead", {}, html("tr", {}, ...cells)), html("tbody", {}, ...rows));
}

/** @param {...Child} cells */
export function row(...cells) {
  return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
}

/**
 * Returns a small rounded label. `tone` is an extra CSS class that sets its colour.
 * @param {string} text
 * @param {string} tone
 */
export function pill(text, tone = "") {
  return html("span", { class: `pill ${tone}` }, text);
}

/** @param {unknown} error */
export function errorMessage(error) {
  const message = error instanceof Error ? error.message : String(error);
  return html("span", { class: "error", role: "alert" }, message);
}

/**
 * Returns a search field that hides each item whose text does not contain the query.
 * @param {string} label
 * @param {Map<HTMLElement, string>} items the elements to filter, each with its searchable text
 * @param {() => void} [onFiltered] called after the items have been filtered
 */
export function searchField(label, items, onFiltered) {
  const field = html("input", { type: "search", placeholder: label, "aria-label": label });
  field.addEventListener("input", () => {
    const query = field.value.trim().toLowerCase();
    for (const [element, text] of items) element.hidden = !text.toLowerCase().includes(query);
    onFiltered?.();
  });
  return field;
}

/**
 * Renders a value from a bean: an object or a list of objects as a table, and all else as text.
 * @param {any} value
 * @returns {Node | string}
 */
export function renderValue(value) {
  if (value === null || value === undefined) return html("span", { class: "muted" }, "none");
  if (typeof value !== "object") return String(value);
  const entries = Object.entries(value);
  if (entries.length === 0) return html("span", { class: "muted" }, "empty");

  if (!Array.isArray(value)) {
    const rows = entries.map(([name, member]) =>
      row(html("span", { class: "muted" }, name), renderValue(member)),
    );
    return html("table", {}, html("tbody", {}, ...rows));
  }
  if (value.every((item) => item?.constructor === Object)) return recordTable(value);
  return value.map((item) => (typeof item === "string" ? item : JSON.stringify(item))).join(", ");
}

/**
 * Renders a list of objects as a table with one column for each field.
 *
 * The server sorts fields by name, which is not a useful order. Columns that identify a record are
 * moved to the front, and columns with nested values to the end.
 * @param {Record<string, unknown>[]} items
 */
function recordTable(items) {
  /** @param {string} column */
  const rank = (column) => {
    if (["name", "key", "url", "field"].includes(column)) return -1;
    const isNested = items.some((item) => item[column] instanceof Object);
    return isNested ? 1 : 0;
  };
  const columns = [...new Set(items.flatMap(Object.keys))];
  columns.sort((left, right) => rank(left) - rank(right));

  const rows = items.map((item) => row(...columns.map((column) => renderValue(item[column]))));
  return table(columns, rows);
}

/** @param {number | null} seconds */
export function formatDuration(seconds) {
  if (seconds === null) return "–";
  if (seconds >= 1) return `${seconds.toFixed(2)} s`;
  if (seconds >= 0.001) return `${(seconds * 1e3).toFixed(1)} ms`;
  return `${Math.round(seconds * 1e6)} µs`;
}

/**
 * Runs `work` at once and then repeatedly, with a pause of `milliseconds`, until `signal` aborts.
 * The work is skipped while the browser tab is hidden.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} work
 */
export async function poll(milliseconds, signal, work) {
  while (!signal.aborted) {
    if (!document.hidden) await work();
    await new Promise((resume) => setTimeout(resume, milliseconds));
  }
}
