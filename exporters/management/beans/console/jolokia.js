// Sends requests to the application, through the same Jolokia endpoint that other tools use.

/**
 * @typedef {object} AttributeInfo
 * @property {string} type the name of a Java class
 * @property {string} desc
 * @property {boolean} r whether the attribute is readable
 * @property {boolean} w whether the attribute is writable
 * @property {boolean} [counter]
 */
/**
 * @typedef {object} OperationInfo
 * @property {{ name: string, type: string }[]} args
 * @property {string} ret the return type
 * @property {string} desc
 */
/**
 * @typedef {object} BeanInfo
 * @property {string} desc
 * @property {Record<string, AttributeInfo>} [attr]
 * @property {Record<string, OperationInfo>} [op]
 */

/**
 * The URL of the folder that contains this page, which a gateway may have put under a path prefix.
 * It leaves out any credentials in the page's URL, because `fetch` rejects a URL that has them.
 */
export const baseUrl = location.origin + location.pathname.replace(/[^/]*$/, "");

/**
 * A reviver for `JSON.parse` that keeps an integer as text if a JavaScript number would round it.
 * @param {string} _key
 * @param {unknown} value
 * @param {{ source?: string }} [context]
 */
function keepLargeIntegers(_key, value, context) {
  const isTooLarge = Number.isInteger(value) && !Number.isSafeInteger(value);
  if (isTooLarge) return context?.source ?? value;
  return value;
}

/**
 * Sends one Jolokia request. If Jolokia reports a failure, the error has Jolokia's `status`.
 * @param {object} request
 * @returns {Promise<any>} the `value` of the response
 */
export async function sendRequest(request) {
  const options = "canonicalNaming=false&includeRequest=false&ignoreErrors=true";
  const response = await fetch(`${baseUrl}jolokia/?${options}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(request),
  }).catch(() => Promise.reject(new Error("The application does not answer.")));
  const text = await response.text();
  if (!response.ok) throw new Error(text);

  const { status, value, error } = JSON.parse(text, keepLargeIntegers);
  if (status !== 200) {
    // Jolokia puts the class of a Java exception before the message.
    const message = error.replace(/^\S+ : /, "");
    throw Object.assign(new Error(message), { status });
  }
  return value;
}

/**
 * Returns the value to send for the text of an input field, given the value's Java `type`.
 *
 * The server converts text to the right type. An empty field means null, except for a string or an
 * array, which can be empty.
 * @param {string} text
 * @param {string} type
 */
export function inputToValue(text, type) {
  const canBeEmpty = type === "java.lang.String" || type.startsWith("[");
  return text === "" && !canBeEmpty ? null : text;
}

/**
 * Returns a short, readable label for a Java class name.
 * @param {string} type
 * @returns {string}
 */
export function typeLabel(type) {
  if (type.startsWith("[")) return "list";
  const simpleName = type.slice(type.lastIndexOf(".") + 1);
  /** @type {Record<string, string>} */
  const labels = { String: "text", CompositeData: "record", TabularData: "map", Object: "any" };
  return labels[simpleName] ?? simpleName.toLowerCase();
}
