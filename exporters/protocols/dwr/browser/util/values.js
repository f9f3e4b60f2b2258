// The value of one element, or of one group of fields that share a name.

import { byId, isElement, isEscaping, isNode, logMissing, preferences, setContent } from "./elements.js";

/**
 * @typedef {import("./elements.js").Target} Target
 * @typedef {import("./elements.js").UtilOptions} UtilOptions
 */

/**
 * By id, or else by name.
 * @param {Target} target
 * @returns {{ element: any, group: any[] }} The group is empty unless it was found by name.
 */
export function findFields(target) {
  const element = byId(target);
  const group = element || typeof target !== "string" ? [] : Array.from(document.getElementsByName(target));
  return { element: element ?? group[0], group };
}

/** @param {any} element */
function isCheckable(element) {
  return isElement(element, "input") && ["checkbox", "radio"].includes(element.type);
}

/**
 * Loosely, so that the number 1 matches the option "1".
 * @param {unknown} value One, or an array.
 * @param {string} candidate
 */
function matches(value, candidate) {
  return [value].flat().some((wanted) => wanted == candidate || String(wanted) === candidate);
}

/**
 * @param {HTMLSelectElement} select
 * @param {unknown} value
 */
function choose(select, value) {
  const options = Array.from(select.options);
  const byValue = options.filter((option) => matches(value, option.value));
  const chosen = byValue.length > 0 ? byValue : options.filter((option) => matches(value, option.text));
  if (select.multiple) options.forEach((option) => (option.selected = chosen.includes(option)));
  else select.selectedIndex = chosen[0]?.index ?? Math.min(0, options.length - 1);
}

/**
 * @param {{ element: any, group: any[] }} fields
 * @param {any} value
 * @param {UtilOptions} [options]
 */
export function writeFields({ element, group }, value, options) {
  value ??= "";
  if (isElement(element, "select")) choose(element, value);
  else if (isCheckable(element) && group.length > 0) checkGroup(group, value);
  else if (isCheckable(element)) element.checked = value == true;
  else if (isElement(element, ["input", "textarea"])) element.value = value;
  else if (isElement(element, "img")) element.src = value;
  else if (isNode(value)) element.append(document.importNode(value.documentElement ?? value, true));
  else setContent(element, value, options);
}

/**
 * @param {HTMLInputElement[]} group
 * @param {unknown} value
 */
function checkGroup(group, value) {
  const isFlag = group.length === 1 && typeof value === "boolean";
  group.forEach((field) => (field.checked = isFlag ? value : matches(value, field.value)));
}

/**
 * @param {Target} target
 * @param {unknown} value
 * @param {UtilOptions} [options]
 */
export function setValue(target, value, options) {
  const fields = findFields(target);
  if (!fields.element) return logMissing("setValue", target);
  writeFields(fields, value, options);
  (options?.highlightHandler ?? preferences.highlightHandler)?.(fields.element);
}

/**
 * @param {{ element: any, group: any[] }} fields
 * @param {UtilOptions} [options]
 */
export function readFields({ element, group }, options) {
  if (isElement(element, "select")) {
    const chosen = Array.from(element.selectedOptions, (option) => option.value);
    return element.multiple ? chosen : (chosen[0] ?? "");
  }
  if (isCheckable(element)) {
    if (group.length === 0) return element.checked;
    const checked = group.filter((field) => field.checked).map((field) => field.value);
    return element.type === "checkbox" ? checked : (checked[0] ?? false);
  }
  if (isElement(element, ["input", "textarea"])) return element.type === "file" ? element : element.value;
  return isEscaping(options) || options?.textContent ? element.textContent : element.innerHTML;
}

/**
 * @param {Target} target
 * @param {UtilOptions} [options]
 */
export function getValue(target, options) {
  const fields = findFields(target);
  if (fields.element) return readFields(fields, options);
  logMissing("getValue", target);
  return "";
}

/** The label that is chosen in a `select`. @param {Target} target */
export function getText(target) {
  return byId(target)?.selectedOptions?.[0]?.text ?? "";
}
