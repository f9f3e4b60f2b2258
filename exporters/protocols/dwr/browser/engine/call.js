// One call: tells its arguments from its callback, and sends it or adds it to the open batch.

import { Batch, dispatch, openBatch } from "./batch.js";
import { classOf } from "./encode.js";
import { Pending } from "./handlers.js";
import { served, settings } from "./state.js";

const HANDLER_NAMES = [
  "callback",
  "callbackHandler",
  "errorHandler",
  "exceptionHandler",
  "warningHandler",
  "progressHandler",
];

/** @param {any} value */
function looksLikeOptions(value) {
  if (classOf(value) !== "Object") return false;
  return Object.hasOwn(value, "async") || HANDLER_NAMES.some((name) => typeof value[name] === "function");
}

/**
 * @param {any[]} given
 * @param {number} [count] Of the parameters, where that is known.
 * @returns {{ values: unknown[], options: import("./state.js").Options }}
 */
function splitArguments(given, count = Infinity) {
  const isPastParameters = given.length > count;
  const position = isPastParameters ? count : given.length - 1;
  const [values, last] = [given.slice(0, position), given[position]];
  if (typeof last === "function") return { values, options: { callback: last } };
  if (looksLikeOptions(last) || (isPastParameters && classOf(last) === "Object")) return { values, options: last };
  const isNoCallback = given.length > 0 && (last === null || last === undefined) && (isPastParameters || count === Infinity);
  return { values: isNoCallback ? values : given, options: {} };
}

/** @param {string | null} [path] */
export function pathFor(path) {
  return settings.overridePath ?? path ?? served.path;
}

/**
 * Gives the result of a synchronous call, and a promise for another that has no callback.
 * @param {string | null} path
 * @param {string} service
 * @param {string} method
 * @param {ArrayLike<unknown>} given
 * @param {number} [count]
 */
export function callMethod(path, service, method, given, count) {
  const { values, options } = splitArguments(Array.from(given), count);
  const promise = (options.callback ?? options.callbackHandler) ? undefined : new Pending();
  /** @type {import("./handlers.js").Call} */
  const call = { label: `${service}.${method}`, options, promise };
  const batch = openBatch() ?? new Batch();
  batch.add(pathFor(path), service, method, values, call);
  if (batch === openBatch()) return promise;
  dispatch(batch);
  return (options.async ?? settings.async) ? promise : call.result;
}

/**
 * What saved stubs call: DWR 3's with a list of arguments, and DWR 2's with each of them and then
 * the callback.
 * @param {string | null} path
 * @param {string} service
 * @param {string} method
 * @param {any[]} rest
 */
export function execute(path, service, method, ...rest) {
  if (rest.length === 1 && ["Array", "Arguments"].includes(classOf(rest[0]))) {
    return callMethod(path, service, method, rest[0]);
  }
  return callMethod(path, service, method, rest, Math.max(rest.length - 1, 0));
}

/**
 * The object that a module exports.
 * @param {string} name
 * @param {[string, number][]} methods Each with the count of its parameters.
 */
export function serviceOf(name, methods) {
  const functions = methods.map(([method, count]) => [
    method,
    (/** @type {unknown[]} */ ...given) => callMethod(null, name, method, given, count),
  ]);
  return Object.fromEntries(functions);
}
