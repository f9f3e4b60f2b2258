// The engine's settings, and the types and helpers that its modules share.
//
// The server concatenates these modules into one script (see src/scripts/bundle.rs). Each `import`
// therefore has to be on one line, and no two modules may declare the same top-level name.

/**
 * @typedef {{ name?: string, message: string, [property: string]: unknown }} Failure
 * @typedef {(message: string, failure: Failure, extra?: unknown) => void} Handler
 * @typedef {Record<string, unknown>} StringMap Entries that are not strings are ignored.
 *
 * @typedef {object} Options The options of a call or of a batch.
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
 * @property {StringMap} [headers]
 * @property {StringMap} [attributes]
 * @property {StringMap} [parameters]
 * @property {unknown} [arg]
 * @property {unknown} [callbackArg]
 * @property {unknown} [exceptionArg]
 * @property {unknown} [scope]
 * @property {unknown} [callbackScope]
 * @property {unknown} [exceptionScope]
 */

/** The server's configuration. `installEngine` replaces these defaults. */
export const serverConfig = { path: "/dwr", debug: false, uploadSize: Infinity };

/** @type {Handler} */
export function defaultErrorHandler(message, failure) {
  console.error(`DWR: ${message}`, failure);
  if (serverConfig.debug) alert(message);
}

/** The page's settings. `dwr.engine` has a setter for each key, such as `setTimeout`. */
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
  /** @type {StringMap | null} */
  headers: null,
  /** @type {StringMap | null} */
  attributes: null,
  /** @type {string | null} */
  overridePath: null,
  timeout: 0,
  async: true,
  ordered: false,
  /** How many times in a row a failed poll is retried. A negative number means no limit. */
  maxRetries: -1,
  /** The seconds to wait before each retry of a failed poll. The last interval repeats. */
  retryIntervals: [0.2, 1, 2, 3],
  notifyServerOnPageUnload: false,
};

/** Identifies this page to the server until the page is reloaded. The id cannot be guessed. */
export const pageId = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
  byte.toString(16).padStart(2, "0"),
).join("");

/**
 * Runs code that belongs to the page. An exception is logged, so that it cannot stop the engine.
 * @param {() => void} pageCode
 */
export function runPageCode(pageCode) {
  try {
    pageCode();
  } catch (error) {
    console.error("DWR: a function of the page threw an exception", error);
  }
}

/**
 * Returns the entries of `map` whose values are strings.
 * @param {StringMap | null | undefined} map
 */
export function stringEntries(map) {
  const entries = Object.entries(map ?? {}).filter(([, value]) => typeof value === "string");
  return /** @type {[string, string][]} */ (entries);
}

/**
 * Returns the value that `names` lead to from the global object, or `undefined` if there is none.
 * @param {string[]} names
 */
export function findGlobal(names) {
  /** @type {any} */
  let value = globalThis;
  for (const name of names) value = value?.[name];
  return value;
}
