// Gets and sets the value of one element, or of one group of fields that share a name.

import { byId, isElement, isEscaping, isNode, logMissingElement } from "./elements.js";
import { preferences, setContent } from "./elements.js";

/**
 * @typedef {import("./elements.js").Target} Target
 * @typedef {import("./elements.js").UtilOptions} UtilOptions
 *
 * @typedef {object} Fields
 * @property {any} element The element, or the first element of the group.
 * @property {any[]} group All elements with the name. This is empty for an element found by id.
 */

/**
 * Finds an element by id or, failing that, a group of elements by name.
 * @param {Target} target
 * @returns {Fields}
 */
export function findFields(target) {
  const element = byId(target);
  const isName = !element && typeof target === "string";
  const group = isName ? Array.from(document.getElementsByName(target)) : [];
  return { element: element ?? group[0], group };
}

/** @param {any} element */
function isCheckable(element) {
  return isElement(element, "input") && ["checkbox", "radio"].includes(element.type);
}

/**
 * Returns whether `value` selects `candidate`. The comparison is loose, so that the number 1
 * selects the option "1".
 * @param {unknown} value One value, or an array of values.
 * @param {string} candidate
 */
function matchesLoosely(value, candidate) {
  return [value].flat().some((wanted) => wanted == candidate || String(wanted) === candidate);
}

/**
 * Selects the options whose value matches `value` or, if there are none, those whose text matches.
 * If nothing matches, a single `select` falls back to its first option.
 * @param {HTMLSelectElement} select
 * @param {unknown} value
 */
function selectOptions(select, value) {
  const options = Array.from(select.options);
  let matching = options.filter((option) => matchesLoosely(value, option.value));
  if (matching.length === 0) {
    matching = options.filter((option) => matchesLoosely(value, option.text));
  }

  if (select.multiple) {
    for (const option of options) option.selected = matching.includes(option);
  } else {
    const fallbackIndex = options.length > 0 ? 0 : -1;
    select.selectedIndex = matching[0]?.index ?? fallbackIndex;
  }
}

/**
 * Checks the fields whose value matches `value`. A group of one field also accepts a boolean.
 * @param {HTMLInputElement[]} group
 * @param {unknown} value
 */
function checkGroup(group, value) {
  const isSingleFlag = group.length === 1 && typeof value === "boolean";
  for (const field of group) {
    field.checked = isSingleFlag ? value : matchesLoosely(value, field.value);
  }
}

/**
 * @param {Fields} fields
 * @param {any} value
 * @param {UtilOptions} [options]
 */
function writeFields({ element, group }, value, options) {
  value ??= "";
  if (isElement(element, "select")) selectOptions(element, value);
  else if (isCheckable(element) && group.length > 0) checkGroup(group, value);
  else if (isCheckable(element)) element.checked = value == true;
  else if (isElement(element, ["input", "textarea"])) element.value = value;
  else if (isElement(element, "img")) element.src = value;
  else if (isNode(value)) element.append(document.importNode(value.documentElement ?? value, true));
  else setContent(element, value, options);
}

/**
 * @param {Target} target
 * @param {unknown} value
 * @param {UtilOptions} [options]
 */
export function setValue(target, value, options) {
  const fields = findFields(target);
  if (!fields.element) {
    logMissingElement("setValue", target);
    return;
  }

  writeFields(fields, value, options);
  const highlight = options?.highlightHandler ?? preferences.highlightHandler;
  highlight?.(fields.element);
}

/**
 * @param {Fields} fields
 * @param {UtilOptions} [options]
 */
export function readFields({ element, group }, options) {
  if (isElement(element, "select")) {
    const selected = Array.from(element.selectedOptions, (option) => option.value);
    return element.multiple ? selected : (selected[0] ?? "");
  }

  if (isCheckable(element)) {
    if (group.length === 0) return element.checked;
    const checked = group.filter((field) => field.checked).map((field) => field.value);
    return element.type === "checkbox" ? checked : (checked[0] ?? false);
  }

  if (isElement(element, ["input", "textarea"])) {
    // A file input stands for its own file, because the engine uploads it as an argument.
    return element.type === "file" ? element : element.value;
  }

  const wantsText = isEscaping(options) || options?.textContent;
  return wantsText ? element.textContent : element.innerHTML;
}

/**
 * @param {Target} target
 * @param {UtilOptions} [options]
 */
export function getValue(target, options) {
  const fields = findFields(target);
  if (fields.element) return readFields(fields, options);
  logMissingElement("getValue", target);
  return "";
}

/**
 * Returns the text of the option that is selected in a `select`.
 * @param {Target} target
 */
export function getText(target) {
  return byId(target)?.selectedOptions?.[0]?.text ?? "";
}
