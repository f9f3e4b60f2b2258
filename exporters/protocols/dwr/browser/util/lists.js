// Adds and removes the options of a `select`, the items of a list, and the rows of a table.

import { isElement, isNode, setContent } from "./elements.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

/**
 * @param {unknown} value
 * @returns {boolean}
 */
function isGiven(value) {
  return value !== undefined && value !== null;
}

/**
 * Returns the part of `item` that `selector` chooses.
 * @param {any} item
 * @param {any} selector A property's name, a function of the item, or nothing for the whole item.
 */
function selectFrom(item, selector) {
  if (!isGiven(selector)) return item;
  return typeof selector === "function" ? selector(item) : item?.[selector];
}

/**
 * Returns the value and the text of each option.
 *
 * For an array, the selectors choose the value and the text from each item. The same holds for a
 * map, if both selectors are given. Otherwise a map's keys are the values and its values are the
 * texts, and a single selector of any value swaps the two.
 * @param {any} data An array or a map.
 * @param {any[]} selectors
 * @returns {[unknown, unknown][]}
 */
function valuesAndTexts(data, [valueSelector, textSelector]) {
  /** @type {(item: unknown) => [unknown, unknown]} */
  const selectBoth = (item) => [
    selectFrom(item, valueSelector),
    selectFrom(item, textSelector ?? valueSelector),
  ];
  if (Array.isArray(data)) return data.map(selectBoth);

  const entries = Object.entries(data).filter(([, item]) => typeof item !== "function");
  if (isGiven(textSelector)) return entries.map(([, item]) => selectBoth(item));
  if (isGiven(valueSelector)) return entries.map(([key, item]) => [item, key]);
  return entries;
}

/**
 * @param {any} element A `select`, a `ul` or an `ol`.
 * @param {any} data An array or a map.
 * @param {any[]} rest Up to two selectors (see `valuesAndTexts`), and optionally the options.
 */
export function addOptions(element, data, ...rest) {
  const hasOptions = typeof rest.at(-1) === "object";
  /** @type {UtilOptions} */
  const options = (hasOptions ? rest.pop() : null) ?? {};

  for (const [value, text] of valuesAndTexts(data ?? [], rest)) {
    const isList = isElement(element, ["ul", "ol"]);
    const context = { ...options, value, text };
    const create = isList ? options.itemCreator : options.optionCreator;
    const child = create ? create(context) : document.createElement(isList ? "li" : "option");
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
 * @param {unknown} cell The cell's content, or a function that computes it from the row's data.
 * @param {UtilOptions} context The options, and the position in the table. The page's functions
 *   receive this object.
 */
function addCell(row, cell, context) {
  context.data = typeof cell === "function" ? cell(context.rowData, context) : cell;
  const element = context.cellCreator ? context.cellCreator(context) : document.createElement("td");
  if (!element) return;

  if (isNode(context.data)) {
    element.append(context.data);
  } else if (context.data !== null) {
    // Values of all types are escaped. DWR escapes only strings, so an array of strings from a user
    // would be inserted as HTML there.
    setContent(element, context.data, context);
  }
  row.append(element);
}

/**
 * @param {Element} element A table, or a section of a table.
 * @param {any} data An array or a map, with one entry for each row.
 * @param {unknown[]} [cells] One entry for each column (see `addCell`). If this is omitted, each
 *   row's data is itself the list of the row's cells.
 * @param {UtilOptions} [options]
 */
export function addRows(element, data, cells, options) {
  const rows = Array.isArray(data) ? [...data.entries()] : Object.entries(data ?? {});
  for (const [rowNum, [rowIndex, rowData]] of rows.entries()) {
    /** @type {UtilOptions} */
    const context = { ...options, rowData, rowIndex, rowNum, data: null, cellNum: -1 };
    const row = context.rowCreator ? context.rowCreator(context) : document.createElement("tr");
    if (!row) continue;

    // `forEach` skips the holes of a sparse array, which a `for` loop would turn into cells.
    const rowCells = cells ?? Object.values(rowData);
    rowCells.forEach((cell, cellNum) => {
      context.cellNum = cellNum;
      addCell(row, cell, context);
    });
    element.append(row);
  }
}

/**
 * Removes all children of `element`, or only those for which the option `filter` returns true.
 * @param {Element} element
 * @param {{ filter?: (child: Node) => boolean }} [options]
 */
export function removeAllRows(element, options) {
  const shouldRemove = (/** @type {Node} */ child) => options?.filter?.(child) ?? !options?.filter;
  for (const child of Array.from(element.childNodes).filter(shouldRemove)) child.remove();
}
