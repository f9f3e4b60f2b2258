// Finding elements, and putting text into them.

/**
 * @typedef {any} Target An element, or its id.
 * @typedef {Record<string, any>} UtilOptions
 */

/** @type {{ escapeHtml: boolean, highlightHandler: Function | null }} */
export const preferences = { escapeHtml: true, highlightHandler: null };

const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#039;" };

/** @param {string} text */
export function escapeHtml(text) {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[/** @type {keyof typeof ENTITIES} */ (character)]);
}

/** @param {string} text */
export function unescapeHtml(text) {
  // The ampersand last, or `&amp;lt;` would be undone twice.
  return Object.entries(ENTITIES).reduceRight((rest, [character, entity]) => rest.replaceAll(entity, character), text);
}

/** @param {UtilOptions} [options] */
export function isEscaping(options) {
  return options?.escapeHtml ?? preferences.escapeHtml;
}

/**
 * @param {Element} element
 * @param {unknown} content
 * @param {UtilOptions} [options]
 */
export function setContent(element, content, options) {
  element[isEscaping(options) ? "textContent" : "innerHTML"] = String(content);
}

/** @param {Target[]} targets @returns {any} One element, or an array for several. */
export function byId(...targets) {
  const elements = targets.map((target) => (typeof target === "string" ? document.getElementById(target) : target));
  return elements.length === 1 ? elements[0] : elements;
}

/**
 * @param {string} action
 * @param {Target} target
 */
export function logMissing(action, target) {
  console.warn(`DWR: ${action}() finds no element ${target}`);
}

/**
 * Makes a function whose first parameter is an element take an id too, and log one that is missing.
 * @param {string} action
 * @param {(element: any, ...rest: any[]) => unknown} work
 */
export function onElement(action, work) {
  return (/** @type {Target} */ target, /** @type {unknown[]} */ ...rest) => {
    const element = byId(target);
    if (element) return work(element, ...rest);
    logMissing(action, target);
    return null;
  };
}

/**
 * @param {any} value
 * @param {string | string[]} [tags]
 */
export function isElement(value, tags) {
  if (value?.nodeType !== Node.ELEMENT_NODE) return false;
  return tags === undefined || [tags].flat().some((tag) => tag.toLowerCase() === value.nodeName.toLowerCase());
}

/** Also one from another frame, but never data that only looks like one. @param {any} value */
export function isNode(value) {
  return typeof value?.cloneNode === "function";
}
