// Gathers calls into one request, and sees that through.

import { Encoder } from "./encode.js";
import { answerCall, failCalls, report } from "./handlers.js";
import { receipt, runPushes } from "./pushes.js";
import { guarded, settings } from "./state.js";
import { send } from "./transport.js";

/** @typedef {import("./state.js").Options} Options */

export class Batch {
  constructor() {
    this.path = "";
    /** @type {import("./handlers.js").Call[]} */
    this.calls = [];
    /** @type {string[]} */
    this.lines = [];
    /** @type {Blob[]} */
    this.files = [];
    /** @type {Options} What was given to `endBatch`. */
    this.options = {};
  }

  /**
   * The arguments are written now, so that a later change to them is not sent.
   * @param {string} path
   * @param {string} service
   * @param {string} method
   * @param {unknown[]} values
   * @param {import("./handlers.js").Call} call
   */
  add(path, service, method, values, call) {
    if (this.calls.length > 0 && path !== this.path) {
      const failure = { name: "dwr.engine.multipleServlets", message: "A batch cannot go to two paths" };
      return failCalls([call], failure, {});
    }
    const prefix = `c${this.calls.length}-`;
    const encoder = new Encoder(prefix, this.files);
    values.forEach((value, position) => encoder.add(`${prefix}param${position}`, value));
    this.lines.push(`${prefix}scriptName=${service}`, `${prefix}methodName=${method}`, encoder.lines.join("\n"));
    this.calls.push(call);
    this.path = path;
  }

  /** @returns {Options} Those that are about the request: the calls', and over them the batch's. */
  requestOptions() {
    const all = [...this.calls.map((call) => call.options), this.options];
    /** @param {"headers" | "attributes" | "parameters"} name */
    const merged = (name) => Object.assign({}, ...all.map((options) => options[name]));
    /** @template {keyof Options} Name @param {Name} name */
    const last = (name) => all.findLast((options) => options[name] !== undefined && options[name] !== null)?.[name];
    return {
      async: last("async") ?? settings.async,
      timeout: last("timeout"),
      progressHandler: last("progressHandler"),
      headers: merged("headers"),
      attributes: merged("attributes"),
      parameters: merged("parameters"),
    };
  }

  /** @param {() => void} [afterwards] */
  start(afterwards) {
    const own = [...this.calls.map((call) => call.options), this.options];
    [...own, settings].forEach(({ preHook }) => preHook && guarded(preHook));
    const { path, files, calls } = this;
    const label = calls.length === 1 ? encodeURIComponent(calls[0].label) : `Multiple.${calls.length}`;
    const lines = [`callCount=${calls.length}`, receipt(path), ...this.lines];
    send({ path, route: `jsoncall/${label}`, lines, files, options: this.requestOptions() }, (outcome) => {
      this.finish(outcome);
      [settings, ...own].forEach(({ postHook }) => postHook && guarded(postHook));
      afterwards?.();
    });
  }

  /** @param {import("./transport.js").Outcome} outcome */
  finish({ reply, failure }) {
    if (!reply) return failCalls(this.calls, failure, this.options);
    runPushes(reply.pushes, this.path);
    const answered = this.calls.slice(0, reply.answers.length);
    answered.forEach((call, position) => answerCall(call, reply.answers[position], this.options));
    if (answered.length === this.calls.length) return;
    const incomplete = { name: "dwr.engine.incompleteReply", message: "Incomplete reply from server" };
    failCalls(this.calls.slice(answered.length), incomplete, this.options);
  }
}

/** @type {Batch | null} */
let begun = null;
/** @type {Batch[]} With `setOrdered`, the one that is under way and those behind it. */
const ordered = [];

function startNextInOrder() {
  ordered[0]?.start(() => {
    ordered.shift();
    startNextInOrder();
  });
}

/** @param {Batch} batch */
export function dispatch(batch) {
  if (!settings.ordered || !batch.requestOptions().async) return batch.start();
  if (ordered.push(batch) === 1) startNextInOrder();
}

export function openBatch() {
  return begun;
}

export function beginBatch() {
  if (begun) report(settings.errorHandler, { name: "dwr.engine.batchBegun", message: "Batch already begun" });
  begun ??= new Batch();
}

/** @param {Options} [options] */
export function endBatch(options) {
  const batch = begun;
  begun = null;
  if (!batch) return report(settings.errorHandler, { name: "dwr.engine.batchNotBegun", message: "No batch in progress" });
  batch.options = options ?? {};
  if (batch.calls.length > 0) dispatch(batch);
}
