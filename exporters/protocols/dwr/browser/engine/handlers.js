// Hands a result or a failure to whichever of the page's functions is due.

import { guarded, settings } from "./state.js";

/**
 * @typedef {import("./state.js").Failure} Failure
 * @typedef {import("./state.js").Options} Options
 *
 * @typedef {object} Call
 * @property {string} label Its service and method.
 * @property {Options} options
 * @property {Pending<unknown>} [promise] Only one without a callback has it.
 * @property {unknown} [result]
 */

/**
 * A promise that knows whether anybody waits for it. An old page ignores what a call returns, and
 * expects its error handler to hear of a failure.
 * @template Value
 * @extends {Promise<Value>}
 */
export class Pending extends Promise {
  static get [Symbol.species]() {
    return Promise;
  }

  constructor() {
    /** @type {any[]} */
    let settlers = [];
    super((...given) => (settlers = given));
    /** @type {(value: Value) => void} */
    this.resolve = settlers[0];
    /** @type {(error: Error) => void} */
    this.reject = settlers[1];
    this.isAwaited = false;
    super.then(undefined, () => {});
  }

  /** @param {any[]} handlers @returns {Promise<any>} */
  then(...handlers) {
    this.isAwaited = true;
    return super.then(...handlers);
  }
}

/**
 * @param {Function} handler
 * @param {unknown} scope
 * @param {unknown[]} given
 * @param {unknown} extra
 */
function invoke(handler, scope, given, extra) {
  guarded(() => handler.apply(scope ?? globalThis, extra === undefined ? given : [...given, extra]));
}

/**
 * @param {import("./state.js").Handler | null | undefined} handler
 * @param {Failure} failure
 */
export function report(handler, failure) {
  if (typeof handler === "function") guarded(() => handler(failure.message, failure));
}

/**
 * @param {Call} call
 * @param {Failure} failure
 */
function reject(call, failure) {
  call.promise?.reject(Object.assign(new Error(failure.message), failure));
}

/**
 * @param {Call} call
 * @param {import("./transport.js").Answer} answer
 * @param {Options} batch
 */
export function answerCall(call, { value, exception }, batch) {
  const { options } = call;
  if (!exception) {
    call.result = value;
    call.promise?.resolve(value);
    const callback = options.callback ?? options.callbackHandler;
    if (typeof callback !== "function") return;
    return invoke(callback, options.callbackScope ?? options.scope, [value], options.callbackArg ?? options.arg);
  }
  reject(call, exception);
  if (typeof options.exceptionHandler === "function") {
    const scope = options.exceptionScope ?? options.scope;
    return invoke(options.exceptionHandler, scope, [exception.message, exception], options.exceptionArg ?? options.arg);
  }
  report(options.errorHandler ?? batch.errorHandler ?? (call.promise?.isAwaited ? null : settings.errorHandler), exception);
}

/**
 * For calls that got no answer.
 * @param {Call[]} calls
 * @param {Failure} failure
 * @param {Options} batch
 */
export function failCalls(calls, failure, batch) {
  calls.forEach((call) => reject(call, failure));
  const everyOptions = [batch, ...calls.map((call) => call.options), settings];
  const forHtml = everyOptions.find((options) => options.textHtmlHandler)?.textHtmlHandler;
  if (failure.name === "dwr.engine.textHtmlReply" && forHtml) return guarded(() => forHtml(failure));

  calls.forEach((call) => report(call.options.errorHandler, failure));
  const isUnheard = calls.some((call) => !call.options.errorHandler && !call.promise?.isAwaited);
  report(batch.errorHandler ?? (isUnheard ? settings.errorHandler : null), failure);
  // To DWR 2 these are warnings, and to DWR 3 errors.
  if (/\.(missingData|invalid\w+|incompleteReply)$/.test(failure.name ?? "")) {
    report(everyOptions.find((options) => options.warningHandler)?.warningHandler, failure);
  }
}
