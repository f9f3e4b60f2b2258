// Copies of elements, and their classes.

import { setValues } from "./forms.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

/**
 * Puts a copy before `element`.
 * @param {Element} element
 * @param {(id: string) => string} rename Gives an empty text for an id that is to go.
 */
function insertCopy(element, rename) {
  const copy = /** @type {Element} */ (element.cloneNode(true));
  for (const inner of [copy, ...Array.from(copy.querySelectorAll("[id]"))]) {
    const id = inner.id && rename(inner.id);
    if (id) inner.id = id;
    else inner.removeAttribute("id");
  }
  element.before(copy);
  return copy;
}

/**
 * @param {Element} element
 * @param {UtilOptions} [options]
 */
export function cloneNode(element, options) {
  const affixes = [options?.idPrefix ?? "", options?.idSuffix ?? ""];
  return insertCopy(element, (id) => (affixes.join("") ? affixes.join(id) : ""));
}

/**
 * Makes a copy of a template for each item. The ids `row` and `row.name` become `row[0]` and
 * `row[0].name`, and get their values.
 * @param {Element} template
 * @param {unknown[]} items
 * @param {UtilOptions} [options]
 */
export function cloneNodeForValues(template, items, options) {
  const path = options?.idPrefix ?? options?.prefix ?? template.id;
  items.forEach((_, position) => {
    const rename = (/** @type {string} */ id) => (id.startsWith(template.id) ? `${path}[${position}]${id.slice(template.id.length)}` : "");
    const copy = /** @type {HTMLElement} */ (insertCopy(template, rename));
    Object.assign(copy.style, options?.updateCloneStyle);
  });
  setValues(items, { ...options, idPrefix: path });
}

/** @param {string} names */
function classNames(names) {
  return names.split(/\s+/).filter(Boolean);
}

/** @type {Record<string, (element: HTMLElement, ...texts: string[]) => unknown>} */
export const changes = {
  removeNode: (element) => element.remove(),
  setClassName: (element, names) => (element.className = names),
  addClassName: (element, names) => element.classList.add(...classNames(names)),
  removeClassName: (element, names) => element.classList.remove(...classNames(names)),
  toggleClassName: (element, names) => classNames(names).forEach((name) => element.classList.toggle(name)),
  setStyle: (element, property, value) =>
    element.style.setProperty(property.replace(/[A-Z]/g, "-$&").toLowerCase(), value),
};
