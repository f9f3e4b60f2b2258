// What a page has set, and the types that the engine's modules share.

/**
 * @typedef {{ name?: string, message: string, [property: string]: unknown }} Failure
 * @typedef {(message: string, failure: Failure, extra?: unknown) => void} Handler
 * @typedef {Record<string, unknown>} Texts
 *
 * @typedef {object} Options Those of a call, or of a batch.
 * @property {Function | null} [callback]
 * @property {Function} [callbackHandler]
 * @property {Handler} [exceptionHandler]
 * @property {Handler} [errorHandler]
 * @property {Handler} [warningHandler]
 * @property {(failure: Failure) => void} [textHtmlHandler]
 * @property {(sent: number, total: number) => void} [progressHandler]
 * @property {() => void} [preHook]
 * @property {() => void} [postHook]
 * @property {boolean} [async]
 * @property {number} [timeout]
 * @property {Texts} [headers]
 * @property {Texts} [attributes]
 * @property {Texts} [parameters]
 * @property {unknown} [arg]
 * @property {unknown} [callbackArg]
 * @property {unknown} [exceptionArg]
 * @property {unknown} [scope]
 * @property {unknown} [callbackScope]
 * @property {unknown} [exceptionScope]
 */

/** What the server says of itself. */
export const served = { path: "/dwr", debug: false, uploadSize: Infinity };

/** @type {Handler} */
export function defaultErrorHandler(message, failure) {
  console.error(`DWR: ${message}`, failure);
  if (served.debug) alert(message);
}

export const settings = {
  /** @type {Handler | null} */
  errorHandler: defaultErrorHandler,
  /** @type {Handler | null} */
  warningHandler: null,
  /** @type {Options["textHtmlHandler"] | null} */
  textHtmlHandler: null,
  /** @type {((online: boolean, failure?: Failure) => void) | null} */
  pollStatusHandler: null,
  /** @type {(() => void) | null} */
  preHook: null,
  /** @type {(() => void) | null} */
  postHook: null,
  /** @type {Texts | null} */
  headers: null,
  /** @type {Texts | null} */
  attributes: null,
  /** @type {string | null} */
  overridePath: null,
  timeout: 0,
  async: true,
  ordered: false,
  maxRetries: -1,
  /** The seconds between attempts to listen again. The last one repeats. */
  retryIntervals: [0.2, 1, 2, 3],
  notifyServerOnPageUnload: false,
};

/** Names this load of this page to the server. Nobody else can guess it. */
export const pageId = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
  byte.toString(16).padStart(2, "0"),
).join("");

/**
 * Runs the page's own code, whose failure must not stop the engine.
 * @param {() => void} work
 */
export function guarded(work) {
  try {
    work();
  } catch (error) {
    console.error("DWR: a function of the page threw", error);
  }
}

/**
 * The entries of `texts` whose values are strings.
 * @param {Texts | null | undefined} texts
 * @returns {[string, string][]}
 */
export function textEntries(texts) {
  return Object.entries(texts ?? {}).flatMap(([name, value]) => (typeof value === "string" ? [[name, value]] : []));
}
