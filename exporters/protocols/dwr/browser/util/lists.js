// Options, items and rows.

import { isElement, isNode, setContent } from "./elements.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

/**
 * @param {any} item
 * @param {string | Function | null | undefined} property
 */
function pick(item, property) {
  if (property === undefined || property === null) return item;
  return typeof property === "function" ? property(item) : item?.[property];
}

/**
 * @param {any} data
 * @param {any[]} properties
 * @returns {[unknown, unknown][]} The value and the text of each option.
 */
function optionsIn(data, [first, second]) {
  if (Array.isArray(data)) return data.map((item) => [pick(item, first), pick(item, second ?? first)]);
  const entries = Object.entries(data).filter(([, entry]) => typeof entry !== "function");
  if (second !== undefined && second !== null) return entries.map(([, entry]) => [pick(entry, first), pick(entry, second)]);
  const isSwapped = first !== undefined && first !== null;
  return entries.map(([key, entry]) => (isSwapped ? [entry, key] : [key, entry]));
}

/**
 * @param {any} element A `select`, a `ul` or an `ol`.
 * @param {any} data
 * @param {any[]} rest Which properties to use, and then perhaps the options.
 */
export function addOptions(element, data, ...rest) {
  /** @type {UtilOptions} */
  const options = (typeof rest.at(-1) === "object" && rest.pop()) || {};
  for (const [value, text] of optionsIn(data ?? [], rest)) {
    const isList = isElement(element, ["ul", "ol"]);
    const facts = { ...options, value, text };
    const create = isList ? options.itemCreator : options.optionCreator;
    const child = create ? create(facts) : document.createElement(isList ? "li" : "option");
    if (!child) continue;
    if (isList) setContent(child, text ?? "", options);
    else Object.assign(child, { value: value ?? "", text: text ?? "" });
    element.append(child);
  }
}

/** @param {Element} element */
export function removeAllOptions(element) {
  element.replaceChildren();
}

/**
 * @param {Element} row
 * @param {unknown} cell A function of the row's data, or a constant.
 * @param {UtilOptions} facts
 */
function addCell(row, cell, facts) {
  facts.data = typeof cell === "function" ? cell(facts.rowData, facts) : cell;
  const element = facts.cellCreator ? facts.cellCreator(facts) : document.createElement("td");
  if (!element) return;
  if (isNode(facts.data)) element.append(facts.data);
  // DWR puts what is not a string in as HTML, and so lets an array of the users' texts through.
  else if (facts.data !== null) setContent(element, facts.data, facts);
  row.append(element);
}

/**
 * @param {Element} element A table, or a section of one.
 * @param {any} data An array or a map.
 * @param {unknown[]} [cells] Without them, each row is an array of its cells.
 * @param {UtilOptions} [options]
 */
export function addRows(element, data, cells, options) {
  const rows = Array.isArray(data) ? [...data.entries()] : Object.entries(data ?? {});
  for (const [rowNum, [rowIndex, rowData]] of rows.entries()) {
    /** @type {UtilOptions} */
    const facts = { ...options, rowData, rowIndex, rowNum, data: null, cellNum: -1 };
    const row = facts.rowCreator ? facts.rowCreator(facts) : document.createElement("tr");
    if (!row) continue;
    (cells ?? Object.values(rowData)).forEach((cell, cellNum) => addCell(row, cell, Object.assign(facts, { cellNum })));
    element.append(row);
  }
}

/**
 * @param {Element} element
 * @param {{ filter?: (child: Node) => boolean }} [options]
 */
export function removeAllRows(element, options) {
  const doomed = Array.from(element.childNodes).filter((child) => options?.filter?.(child) ?? !options?.filter);
  doomed.forEach((child) => child.remove());
}
