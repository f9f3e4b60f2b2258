// Finds elements, and sets their content.

/**
 * @typedef {any} Target An element, or its id.
 * @typedef {Record<string, any>} UtilOptions
 */

/** @type {{ escapeHtml: boolean, highlightHandler: Function | null }} */
export const preferences = { escapeHtml: true, highlightHandler: null };

/** @type {Record<string, string>} */
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#039;" };

/** @param {string} text */
export function escapeHtml(text) {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/** @param {string} text */
export function unescapeHtml(text) {
  // The ampersand is restored last. Otherwise `&amp;lt;` would be unescaped twice.
  for (const [character, entity] of Object.entries(ENTITIES).reverse()) {
    text = text.replaceAll(entity, character);
  }
  return text;
}

/** @param {UtilOptions} [options] */
export function isEscaping(options) {
  return options?.escapeHtml ?? preferences.escapeHtml;
}

/**
 * Sets the content of `element` as text or, if escaping is turned off, as HTML.
 * @param {Element} element
 * @param {unknown} content
 * @param {UtilOptions} [options]
 */
export function setContent(element, content, options) {
  if (isEscaping(options)) element.textContent = String(content);
  else element.innerHTML = String(content);
}

/**
 * Looks up each id among `targets`. A target that is not a string is returned unchanged.
 * @param {Target[]} targets
 * @returns {any} The element if there is one target, and otherwise an array of elements.
 */
export function byId(...targets) {
  const elements = targets.map((target) =>
    typeof target === "string" ? document.getElementById(target) : target,
  );
  return elements.length === 1 ? elements[0] : elements;
}

/**
 * @param {string} functionName
 * @param {Target} target
 */
export function logMissingElement(functionName, target) {
  console.warn(`DWR: ${functionName}() cannot find the element ${target}`);
}

/**
 * Wraps `action`, whose first parameter is an element, so that it also accepts an id. If there is
 * no such element, the wrapper logs a warning and returns `null`.
 * @param {string} functionName
 * @param {(element: any, ...rest: any[]) => unknown} action
 */
export function withElement(functionName, action) {
  return (/** @type {Target} */ target, /** @type {unknown[]} */ ...rest) => {
    const element = byId(target);
    if (element) return action(element, ...rest);
    logMissingElement(functionName, target);
    return null;
  };
}

/**
 * Returns whether `value` is an element and, if `tags` is given, has one of those tag names.
 * @param {any} value
 * @param {string | string[]} [tags]
 */
export function isElement(value, tags) {
  if (value?.nodeType !== Node.ELEMENT_NODE) return false;
  if (tags === undefined) return true;
  return [tags].flat().some((tag) => tag.toLowerCase() === value.nodeName.toLowerCase());
}

/**
 * Returns whether `value` is a DOM node. Testing for a method accepts nodes from other frames, and
 * rejects data from the server that merely has a node's properties.
 * @param {any} value
 */
export function isNode(value) {
  return typeof value?.cloneNode === "function";
}

/**
 * Returns whether `value` is an array or an object of data, and not a primitive, a date or a node.
 * @param {unknown} value
 */
export function hasMembers(value) {
  return typeof value === "object" && value !== null && !(value instanceof Date) && !isNode(value);
}
