// Passes a result or a failure to the right callback, handler or promise of the page.

import { runPageCode, settings } from "./state.js";

/**
 * @typedef {import("./state.js").Failure} Failure
 * @typedef {import("./state.js").Options} Options
 *
 * @typedef {object} Call
 * @property {string} label The service and the method, such as `Inventory.stock`.
 * @property {Options} options
 * @property {Pending<unknown>} [promise] Only a call without a callback has a promise.
 * @property {unknown} [result] The result, once it has arrived. A synchronous call returns it.
 */

/** Matches the names of the failures that DWR 2 treats as warnings, and DWR 3 as errors. */
const DWR2_WARNINGS = /\.(missingData|invalid\w+|incompleteReply)$/;

/**
 * A promise that records whether the page has awaited it.
 *
 * A page that was written for DWR ignores what a call returns, and expects the global error handler
 * to be told of a failure. A page that awaits the promise handles the failure itself.
 * @template Value
 * @extends {Promise<Value>}
 */
export class Pending extends Promise {
  // This makes `then` return an ordinary promise.
  static get [Symbol.species]() {
    return Promise;
  }

  constructor() {
    /** @type {any} */
    const resolvers = {};
    super((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
    /** @type {(value: Value) => void} */
    this.resolve = resolvers.resolve;
    /** @type {(error: Error) => void} */
    this.reject = resolvers.reject;
    this.isAwaited = false;

    // Without a handler, the browser would report an unhandled rejection for an ignored promise.
    super.then(undefined, () => {});
  }

  /**
   * @param {any[]} handlers
   * @returns {Promise<any>}
   */
  then(...handlers) {
    this.isAwaited = true;
    return super.then(...handlers);
  }
}

/**
 * Calls a handler with the `scope` and the `arg` that the page gave as options.
 * @param {Function} handler
 * @param {unknown} scope The value of `this`.
 * @param {unknown[]} args
 * @param {unknown} extraArg It is passed after `args`, unless it is `undefined`.
 */
function invokeHandler(handler, scope, args, extraArg) {
  const allArgs = extraArg === undefined ? args : [...args, extraArg];
  runPageCode(() => handler.apply(scope ?? globalThis, allArgs));
}

/**
 * Passes `failure` to `handler`, if there is a handler.
 * @param {import("./state.js").Handler | null | undefined} handler
 * @param {Failure} failure
 */
export function report(handler, failure) {
  if (typeof handler === "function") runPageCode(() => handler(failure.message, failure));
}

/**
 * @param {Call} call
 * @param {Failure} failure
 */
function rejectPromise(call, failure) {
  call.promise?.reject(Object.assign(new Error(failure.message), failure));
}

/**
 * Delivers the server's answer to one call.
 * @param {Call} call
 * @param {import("./transport.js").Answer} answer
 * @param {Options} batchOptions
 */
export function answerCall(call, { value, exception }, batchOptions) {
  if (exception) deliverException(call, exception, batchOptions);
  else deliverResult(call, value);
}

/**
 * @param {Call} call
 * @param {unknown} value
 */
function deliverResult(call, value) {
  call.result = value;
  call.promise?.resolve(value);

  const { options } = call;
  const callback = options.callback ?? options.callbackHandler;
  if (typeof callback !== "function") return;
  const scope = options.callbackScope ?? options.scope;
  invokeHandler(callback, scope, [value], options.callbackArg ?? options.arg);
}

/**
 * Rejects the call's promise, and passes `exception` to the most specific handler that is set.
 * @param {Call} call
 * @param {Failure} exception
 * @param {Options} batchOptions
 */
function deliverException(call, exception, batchOptions) {
  rejectPromise(call, exception);

  const { options } = call;
  if (typeof options.exceptionHandler === "function") {
    const scope = options.exceptionScope ?? options.scope;
    const extraArg = options.exceptionArg ?? options.arg;
    invokeHandler(options.exceptionHandler, scope, [exception.message, exception], extraArg);
    return;
  }

  const globalHandler = call.promise?.isAwaited ? null : settings.errorHandler;
  report(options.errorHandler ?? batchOptions.errorHandler ?? globalHandler, exception);
}

/**
 * Reports `failure` for calls that got no answer.
 * @param {Call[]} calls
 * @param {Failure} failure
 * @param {Options} batchOptions
 */
export function failCalls(calls, failure, batchOptions) {
  for (const call of calls) rejectPromise(call, failure);

  const allOptions = [batchOptions, ...calls.map((call) => call.options), settings];
  const htmlHandler = allOptions.find((options) => options.textHtmlHandler)?.textHtmlHandler;
  if (failure.name === "dwr.engine.textHtmlReply" && htmlHandler) {
    runPageCode(() => htmlHandler(failure));
    return;
  }

  for (const call of calls) report(call.options.errorHandler, failure);
  const isUnhandled = calls.some((call) => !call.options.errorHandler && !call.promise?.isAwaited);
  const globalHandler = isUnhandled ? settings.errorHandler : null;
  report(batchOptions.errorHandler ?? globalHandler, failure);

  if (DWR2_WARNINGS.test(failure.name ?? "")) {
    report(allOptions.find((options) => options.warningHandler)?.warningHandler, failure);
  }
}
