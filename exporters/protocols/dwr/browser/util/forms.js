// The values of many elements, as one object.

import { byId, isElement, isNode } from "./elements.js";
import { findFields, getValue, readFields, setValue } from "./values.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

const DEEPEST = 100;

/**
 * Calls `visit` for each member of `data` that has an element, whose id is such as `a.b` or `a[0].b`.
 * @param {any} data
 * @param {string} path
 * @param {number} depth
 * @param {(id: string, owner: any, key: string) => void} visit
 */
function walk(data, path, depth, visit) {
  if (depth === 0) return;
  for (const [key, value] of Object.entries(data)) {
    const id = Array.isArray(data) ? `${path}[${key}]` : [path, key].filter(Boolean).join(".");
    const isNested = typeof value === "object" && value !== null && !(value instanceof Date) && !isNode(value);
    const isList = Array.isArray(value) && value.every((element) => typeof element !== "object");
    const hasElement = typeof value !== "function" && findFields(id).element;
    if (hasElement && (!isNested || isList)) visit(id, data, key);
    else if (isNested) walk(value, id, depth - 1, visit);
  }
}

/**
 * @param {object} data
 * @param {UtilOptions} [options]
 */
export function setValues(data, options) {
  const prefix = options?.idPrefix ?? options?.prefix ?? "";
  walk(data ?? {}, prefix, options?.depth ?? DEEPEST, (id, owner, key) => setValue(id, owner[key], options));
}

/**
 * @param {any} data An object to fill; or a form, or its name or id.
 * @param {UtilOptions} [options]
 */
export function getValues(data, options) {
  if (typeof data === "string" || isElement(data)) return getFormValues(data);
  const prefix = options?.idPrefix ?? options?.prefix ?? "";
  walk(data, prefix, options?.depth ?? DEEPEST, (id, owner, key) => (owner[key] = getValue(id, options)));
  return data;
}

/** @param {import("./elements.js").Target} target */
export function getFormValues(target) {
  const form = (typeof target === "string" && document.forms.namedItem(target)) || byId(target);
  if (!form) return undefined;
  const skipped = ["button", "submit", "reset", "image", "file"];
  /** @type {any[]} */
  const all = Array.from(form.querySelectorAll("input, select, textarea"));
  const fields = all.filter((field) => !skipped.includes(field.type));
  const entries = fields.map((element, position) => {
    const group = element.name ? fields.filter((other) => other.name === element.name) : [];
    return [element.name || element.id || `element${position}`, readFields({ element, group })];
  });
  return Object.fromEntries(entries);
}
