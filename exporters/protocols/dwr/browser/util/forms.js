// Gets and sets the values of many elements at once, as one object.

import { byId, hasMembers, isElement } from "./elements.js";
import { findFields, getValue, readFields, setValue } from "./values.js";

/** @typedef {import("./elements.js").UtilOptions} UtilOptions */

const DEFAULT_MAX_DEPTH = 100;
/** The types of the fields that `getFormValues` leaves out. */
const SKIPPED_FIELD_TYPES = ["button", "submit", "reset", "image", "file"];

/**
 * Calls `visit` for each member of `data`, at any depth, for which the page has an element. The
 * element's id or name is the path to the member, such as `a.b` or `a[0].b`.
 * @param {any} data
 * @param {string} path The path to `data` itself.
 * @param {number} depthLeft
 * @param {(id: string, owner: any, key: string) => void} visit
 */
function visitMembers(data, path, depthLeft, visit) {
  if (depthLeft === 0) return;

  for (const [key, value] of Object.entries(data)) {
    const id = Array.isArray(data) ? `${path}[${key}]` : [path, key].filter(Boolean).join(".");
    const isNested = hasMembers(value);
    // An array of primitives can be the value of a multiple `select` or of a group of checkboxes.
    const isFlatArray = Array.isArray(value) && value.every((item) => typeof item !== "object");
    const hasElement = typeof value !== "function" && findFields(id).element;

    if (hasElement && (!isNested || isFlatArray)) visit(id, data, key);
    else if (isNested) visitMembers(value, id, depthLeft - 1, visit);
  }
}

/**
 * Copies each member of `data` to the element that corresponds to it.
 * @param {object} data
 * @param {UtilOptions} [options]
 */
export function setValues(data, options) {
  const prefix = options?.idPrefix ?? options?.prefix ?? "";
  const maxDepth = options?.depth ?? DEFAULT_MAX_DEPTH;
  visitMembers(data ?? {}, prefix, maxDepth, (id, owner, key) => setValue(id, owner[key], options));
}

/**
 * Fills each member of an object from the element that corresponds to it, or reads a whole form.
 * @param {any} data The object to fill, or else a form or the name or id of a form.
 * @param {UtilOptions} [options]
 */
export function getValues(data, options) {
  if (typeof data === "string" || isElement(data)) return getFormValues(data);

  const prefix = options?.idPrefix ?? options?.prefix ?? "";
  const maxDepth = options?.depth ?? DEFAULT_MAX_DEPTH;
  visitMembers(data, prefix, maxDepth, (id, owner, key) => {
    owner[key] = getValue(id, options);
  });
  return data;
}

/**
 * Returns an object with the value of each field of a form, under the field's name or else its id.
 * @param {import("./elements.js").Target} target
 */
export function getFormValues(target) {
  const formByName = typeof target === "string" ? document.forms.namedItem(target) : null;
  const form = formByName ?? byId(target);
  if (!form) return undefined;

  /** @type {any[]} */
  const allFields = Array.from(form.querySelectorAll("input, select, textarea"));
  const fields = allFields.filter((field) => !SKIPPED_FIELD_TYPES.includes(field.type));
  const entries = fields.map((element, position) => {
    const key = element.name || element.id || `element${position}`;
    const group = element.name ? fields.filter((other) => other.name === element.name) : [];
    return [key, readFields({ element, group })];
  });
  return Object.fromEntries(entries);
}
