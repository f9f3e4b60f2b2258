// Copies and removes elements, and changes their classes and styles.

import { setValues } from "./forms.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

/**
 * Inserts a deep copy of `element` before it, and returns the copy.
 * @param {Element} element
 * @param {(id: string) => string} rename Maps each id to its new value, or to "" to remove it.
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
 * Inserts a copy of `element`. The ids in the copy get the options `idPrefix` and `idSuffix`. With
 * neither option the ids are removed, because they would be duplicates.
 * @param {Element} element
 * @param {UtilOptions} [options]
 */
export function cloneNode(element, options) {
  const prefix = `${options?.idPrefix ?? ""}`;
  const suffix = `${options?.idSuffix ?? ""}`;
  return insertCopy(element, (id) => (prefix || suffix ? `${prefix}${id}${suffix}` : ""));
}

/**
 * Inserts a copy of `template` for each item, and fills the copy with the item's values. In the
 * first copy, the ids `row` and `row.name` become `row[0]` and `row[0].name`.
 * @param {Element} template
 * @param {unknown[]} items
 * @param {UtilOptions} [options]
 */
export function cloneNodeForValues(template, items, options) {
  const path = options?.idPrefix ?? options?.prefix ?? template.id;
  items.forEach((_, position) => {
    const rename = (/** @type {string} */ id) => {
      if (!id.startsWith(template.id)) return "";
      return `${path}[${position}]${id.slice(template.id.length)}`;
    };
    const copy = /** @type {HTMLElement} */ (insertCopy(template, rename));
    Object.assign(copy.style, options?.updateCloneStyle);
  });

  setValues(items, { ...options, idPrefix: path });
}

/** @param {string} names */
function splitClassNames(names) {
  return names.split(/\s+/).filter(Boolean);
}

/**
 * Converts a name such as `fontSize` to `font-size`.
 * @param {string} property
 */
function toKebabCase(property) {
  return property.replace(/[A-Z]/g, "-$&").toLowerCase();
}

/**
 * The small changes that can be made to one element. Each becomes a function of `dwr.util`.
 * @type {Record<string, (element: HTMLElement, ...args: string[]) => unknown>}
 */
export const elementUpdates = {
  removeNode: (element) => element.remove(),
  setClassName: (element, names) => (element.className = names),
  addClassName: (element, names) => element.classList.add(...splitClassNames(names)),
  removeClassName: (element, names) => element.classList.remove(...splitClassNames(names)),
  toggleClassName: (element, names) => {
    for (const name of splitClassNames(names)) element.classList.toggle(name);
  },
  setStyle: (element, property, value) => element.style.setProperty(toKebabCase(property), value),
};
