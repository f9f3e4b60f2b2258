// Collects calls into a batch, sends the batch as one request, and delivers the answers.

import { Encoder } from "./encode.js";
import { answerCall, failCalls, report } from "./handlers.js";
import { ackLine, runPushes } from "./pushes.js";
import { runPageCode, settings } from "./state.js";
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
    /** @type {Options} The options that were passed to `endBatch`. */
    this.options = {};
  }

  /**
   * Adds a call. Its arguments are encoded immediately, so later changes to them are not sent.
   * @param {string} path
   * @param {string} service
   * @param {string} method
   * @param {unknown[]} values
   * @param {import("./handlers.js").Call} call
   */
  add(path, service, method, values, call) {
    if (this.calls.length > 0 && path !== this.path) {
      const message = "A batch cannot go to two paths";
      failCalls([call], { name: "dwr.engine.multipleServlets", message }, {});
      return;
    }

    const prefix = `c${this.calls.length}-`;
    const encoder = new Encoder(prefix, this.files);
    for (const [position, value] of values.entries()) {
      encoder.add(`${prefix}param${position}`, value);
    }

    this.lines.push(
      `${prefix}scriptName=${service}`,
      `${prefix}methodName=${method}`,
      encoder.lines.join("\n"),
    );
    this.calls.push(call);
    this.path = path;
  }

  /** Returns the options of each call, followed by the options of the batch. */
  allOptions() {
    return [...this.calls.map((call) => call.options), this.options];
  }

  /**
   * Merges the options that apply to the whole request. A later call overrides an earlier one, and
   * the batch overrides all of its calls.
   * @returns {Options}
   */
  requestOptions() {
    const allOptions = this.allOptions();
    /** @param {"headers" | "attributes" | "parameters"} name */
    const merged = (name) => Object.assign({}, ...allOptions.map((options) => options[name]));
    /**
     * @template {keyof Options} Name
     * @param {Name} name
     */
    const lastSet = (name) => {
      const values = allOptions.map((options) => options[name]);
      return values.findLast((value) => value !== undefined && value !== null);
    };

    return {
      async: lastSet("async") ?? settings.async,
      timeout: lastSet("timeout"),
      progressHandler: lastSet("progressHandler"),
      headers: merged("headers"),
      attributes: merged("attributes"),
      parameters: merged("parameters"),
    };
  }

  /**
   * Sends the batch, and runs the hooks before and after it.
   * @param {() => void} [onDone] It is called last, whether or not the request succeeded.
   */
  start(onDone) {
    const allOptions = this.allOptions();
    for (const { preHook } of [...allOptions, settings]) {
      if (preHook) runPageCode(preHook);
    }

    const { path, files, calls } = this;
    const isSingle = calls.length === 1;
    const label = isSingle ? encodeURIComponent(calls[0].label) : `Multiple.${calls.length}`;
    const route = `jsoncall/${label}`;
    const lines = [`callCount=${calls.length}`, ackLine(path), ...this.lines];
    send({ path, route, lines, files, options: this.requestOptions() }, (outcome) => {
      this.deliver(outcome);
      for (const { postHook } of [settings, ...allOptions]) {
        if (postHook) runPageCode(postHook);
      }
      onDone?.();
    });
  }

  /**
   * Runs the pushes in the reply, and then passes each answer to its call.
   * @param {import("./transport.js").Outcome} outcome
   */
  deliver({ reply, failure }) {
    if (!reply) {
      failCalls(this.calls, failure, this.options);
      return;
    }

    runPushes(reply.pushes, this.path);
    const answered = this.calls.slice(0, reply.answers.length);
    for (const [position, call] of answered.entries()) {
      answerCall(call, reply.answers[position], this.options);
    }

    const unanswered = this.calls.slice(answered.length);
    if (unanswered.length > 0) {
      const message = "Incomplete reply from server";
      failCalls(unanswered, { name: "dwr.engine.incompleteReply", message }, this.options);
    }
  }
}

/** @type {Batch | null} The batch that collects calls between `beginBatch` and `endBatch`. */
let openBatch = null;
/** @type {Batch[]} With `setOrdered`, the batch in progress and then the batches that wait. */
const orderedBatches = [];

function startNextOrderedBatch() {
  orderedBatches[0]?.start(() => {
    orderedBatches.shift();
    startNextOrderedBatch();
  });
}

/**
 * Sends `batch` at once or, if the page has asked for ordered calls, after the earlier batches.
 * @param {Batch} batch
 */
export function dispatch(batch) {
  if (!settings.ordered || !batch.requestOptions().async) {
    batch.start();
    return;
  }

  orderedBatches.push(batch);
  if (orderedBatches.length === 1) startNextOrderedBatch();
}

export function getOpenBatch() {
  return openBatch;
}

export function beginBatch() {
  if (openBatch) {
    const failure = { name: "dwr.engine.batchBegun", message: "Batch already begun" };
    report(settings.errorHandler, failure);
  }
  openBatch ??= new Batch();
}

/** @param {Options} [options] */
export function endBatch(options) {
  const batch = openBatch;
  openBatch = null;
  if (!batch) {
    const failure = { name: "dwr.engine.batchNotBegun", message: "No batch in progress" };
    report(settings.errorHandler, failure);
    return;
  }

  batch.options = options ?? {};
  if (batch.calls.length > 0) dispatch(batch);
}
