// Builds elements. A string only ever becomes a text node, so nothing from the server is markup.

/** @typedef {Node | string | null | false | undefined} Child */
/** @typedef {Record<string, string | number>} Attributes */

/**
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
  // On a narrow screen each cell stands on a line of its own, after its heading.
  for (const cell of rows.flatMap((row) => [...row.cells])) cell.dataset.heading = headings[cell.cellIndex];
  return html("table", {}, html("thead", {}, html("tr", {}, ...cells)), html("tbody", {}, ...rows));
}

/** @param {...Child} cells */
export function row(...cells) {
  return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
}

/**
 * @param {string} text
 * @param {string} tone
 */
export function pill(text, tone = "") {
  return html("span", { class: `pill ${tone}` }, text);
}

/** @param {unknown} error */
export function problem(error) {
  const message = error instanceof Error ? error.message : String(error);
  return html("span", { class: "error", role: "alert" }, message);
}

/**
 * A search field that hides those of `items` whose text does not hold what is typed.
 * @param {string} label
 * @param {Map<HTMLElement, string>} items
 * @param {() => void} [afterwards]
 */
export function search(label, items, afterwards) {
  const field = html("input", { type: "search", placeholder: label, "aria-label": label });
  field.addEventListener("input", () => {
    const wanted = field.value.trim().toLowerCase();
    for (const [element, text] of items) element.hidden = !text.toLowerCase().includes(wanted);
    afterwards?.();
  });
  return field;
}

/**
 * Any value of a bean: a table for records, and text for the rest.
 * @param {any} value
 * @returns {Node | string}
 */
export function shown(value) {
  if (value === null || value === undefined) return html("span", { class: "muted" }, "none");
  if (typeof value !== "object") return String(value);
  const entries = Object.entries(value);
  if (entries.length === 0) return html("span", { class: "muted" }, "empty");
  if (!Array.isArray(value)) {
    const rows = entries.map(([name, member]) => row(html("span", { class: "muted" }, name), shown(member)));
    return html("table", {}, html("tbody", {}, ...rows));
  }
  if (!value.every((item) => item?.constructor === Object)) {
    return value.map((item) => (typeof item === "string" ? item : JSON.stringify(item))).join(", ");
  }
  return records(value);
}

/**
 * Fields arrive sorted by name, so what names a record is put first, and what is nested last.
 * @param {Record<string, unknown>[]} items
 */
function records(items) {
  /** @param {string} column */
  const rank = (column) => {
    if (["name", "key", "url", "field"].includes(column)) return -1;
    return Number(items.some((item) => item[column] instanceof Object));
  };
  const columns = [...new Set(items.flatMap(Object.keys))].sort((left, right) => rank(left) - rank(right));
  return table(columns, items.map((item) => row(...columns.map((column) => shown(item[column])))));
}

/** @param {number | null} seconds */
export function duration(seconds) {
  if (seconds === null) return "–";
  if (seconds >= 1) return `${seconds.toFixed(2)} s`;
  return seconds >= 0.001 ? `${(seconds * 1e3).toFixed(1)} ms` : `${Math.round(seconds * 1e6)} µs`;
}

/**
 * Runs `work` now, and again after each pause, until `signal` aborts. A hidden page rests.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} work
 */
export async function repeat(milliseconds, signal, work) {
  while (!signal.aborted) {
    if (!document.hidden) await work();
    await new Promise((resume) => setTimeout(resume, milliseconds));
  }
}
