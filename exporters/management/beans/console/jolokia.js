// Talks to the application, through the same Jolokia endpoint as any other tool.

/** @typedef {{ type: string, desc: string, r: boolean, w: boolean, counter?: boolean }} AttributeInfo */
/** @typedef {{ args: { name: string, type: string }[], ret: string, desc: string }} OperationInfo */
/** @typedef {{ desc: string, attr?: Record<string, AttributeInfo>, op?: Record<string, OperationInfo> }} BeanInfo */

/** Beside this page, which may stand under a gateway's prefix, and without a login from its URL. */
export const base = location.origin + location.pathname.replace(/[^/]*$/, "");

/**
 * A whole number that JavaScript would round stays text.
 * @param {string} _key
 * @param {unknown} value
 * @param {{ source?: string }} [context]
 */
function exactly(_key, value, context) {
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
}

/**
 * @param {object} request
 * @returns {Promise<any>} its value
 */
export async function ask(request) {
  const options = "canonicalNaming=false&includeRequest=false&ignoreErrors=true";
  const response = await fetch(`${base}jolokia/?${options}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(request),
  }).catch(() => Promise.reject(new Error("The application does not answer.")));
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  const { status, value, error } = JSON.parse(text, exactly);
  if (status !== 200) throw Object.assign(new Error(error.replace(/^\S+ : /, "")), { status });
  return value;
}

/**
 * What was typed, for a value of `type`. The server does the converting.
 * @param {string} text
 * @param {string} type
 */
export function typed(text, type) {
  return text === "" && type !== "java.lang.String" && !type.startsWith("[") ? null : text;
}

/**
 * A Java class name as a person would say it.
 * @param {string} type
 * @returns {string}
 */
export function typeLabel(type) {
  if (type.startsWith("[")) return "list";
  const simple = type.slice(type.lastIndexOf(".") + 1);
  /** @type {Record<string, string>} */
  const words = { String: "text", CompositeData: "record", TabularData: "map", Object: "any" };
  return words[simple] ?? simple.toLowerCase();
}
