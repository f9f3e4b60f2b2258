// Makes one call: separates its arguments from its callback or options, and then either sends the
// call or adds it to the open batch.

import { Batch, dispatch, getOpenBatch } from "./batch.js";
import { classOf } from "./encode.js";
import { Pending } from "./handlers.js";
import { serverConfig, settings } from "./state.js";

const HANDLER_NAMES = [
  "callback",
  "callbackHandler",
  "errorHandler",
  "exceptionHandler",
  "warningHandler",
  "progressHandler",
];

/**
 * Returns whether `value` is evidently the options of a call, and not an argument.
 * @param {any} value
 */
function looksLikeOptions(value) {
  if (classOf(value) !== "Object") return false;
  if (Object.hasOwn(value, "async")) return true;
  return HANDLER_NAMES.some((name) => typeof value[name] === "function");
}

/**
 * Separates the values to send from the callback or the options that may follow them.
 * @param {any[]} args
 * @param {number} [parameterCount] The number of the method's parameters, if it is known.
 * @returns {{ values: unknown[], options: import("./state.js").Options }}
 */
function splitArguments(args, parameterCount = Infinity) {
  // The callback or the options can only be the first surplus argument, or else the last argument.
  const hasSurplus = args.length > parameterCount;
  const position = hasSurplus ? parameterCount : args.length - 1;
  const values = args.slice(0, position);
  const candidate = args[position];

  if (typeof candidate === "function") return { values, options: { callback: candidate } };
  if (looksLikeOptions(candidate) || (hasSurplus && classOf(candidate) === "Object")) {
    return { values, options: candidate };
  }

  // A null in the callback's place means "no callback", unless it is known to be an argument.
  const isNull = args.length > 0 && (candidate === null || candidate === undefined);
  const isNullCallback = isNull && (hasSurplus || parameterCount === Infinity);
  return { values: isNullCallback ? values : args, options: {} };
}

/**
 * Returns the base path to send a request to.
 * @param {string | null} [stubPath] The path that the service's stub has asked for, if any.
 */
export function resolvePath(stubPath) {
  return settings.overridePath ?? stubPath ?? serverConfig.path;
}

/**
 * Calls a method. A synchronous call returns its result. An asynchronous call returns a promise,
 * unless it has a callback.
 * @param {string | null} path
 * @param {string} service
 * @param {string} method
 * @param {ArrayLike<unknown>} args
 * @param {number} [parameterCount]
 */
export function callMethod(path, service, method, args, parameterCount) {
  const { values, options } = splitArguments(Array.from(args), parameterCount);
  const callback = options.callback ?? options.callbackHandler;
  const promise = callback ? undefined : new Pending();
  /** @type {import("./handlers.js").Call} */
  const call = { label: `${service}.${method}`, options, promise };

  const batch = getOpenBatch() ?? new Batch();
  batch.add(resolvePath(path), service, method, values, call);
  if (batch === getOpenBatch()) return promise;

  dispatch(batch);
  const isAsync = options.async ?? settings.async;
  return isAsync ? promise : call.result;
}

/**
 * Calls a method on behalf of a stub that DWR generated and the site has saved.
 *
 * A stub of DWR 3 passes one list of arguments. A stub of DWR 2 passes each argument separately,
 * followed by the callback.
 * @param {string | null} path
 * @param {string} service
 * @param {string} method
 * @param {any[]} rest
 */
export function execute(path, service, method, ...rest) {
  const isDwr3Stub = rest.length === 1 && ["Array", "Arguments"].includes(classOf(rest[0]));
  if (isDwr3Stub) return callMethod(path, service, method, rest[0]);
  return callMethod(path, service, method, rest, Math.max(rest.length - 1, 0));
}

/**
 * Creates the object that a service's ES module exports.
 * @param {string} name
 * @param {[string, number][]} methods The name and the number of parameters of each method.
 */
export function createService(name, methods) {
  const functions = methods.map(([method, parameterCount]) => [
    method,
    (/** @type {unknown[]} */ ...args) => callMethod(null, name, method, args, parameterCount),
  ]);
  return Object.fromEntries(functions);
}
