// Builds `dwr.engine`, which is the engine's public interface.

import { beginBatch, endBatch } from "./batch.js";
import { callMethod, createService, execute, resolvePath } from "./call.js";
import { setActiveReverseAjax } from "./poll.js";
import { pushReceivers } from "./pushes.js";
import { defaultErrorHandler, findGlobal, serverConfig, settings } from "./state.js";
import { batchText } from "./transport.js";

/**
 * DWR's settings for choosing how requests are sent. This engine has only one way of sending, so
 * their setters do nothing.
 */
const IGNORED_SETTINGS = [
  "RpcType",
  "Method",
  "HttpMethod",
  "Verb",
  "PollType",
  "PollMethod",
  "CookieAttributes",
];

/** @param {string} name */
function setterName(name) {
  return `set${name[0].toUpperCase()}${name.slice(1)}`;
}

/**
 * Derives the base path of the routes from the URL of `engine.js` or `engine.mjs`. Unlike the
 * configured path, this is right even behind a gateway that rewrites paths.
 * @param {string} url
 */
function setPathFromScriptUrl(url) {
  const withoutQuery = url.split("?")[0];
  const folder = /^(.*)\/engine\.m?js\b[^/]*$/.exec(withoutQuery)?.[1];
  if (folder === undefined) return;

  const isSameOrigin = `${folder}/`.startsWith(`${location.origin}/`);
  serverConfig.path = isSameOrigin ? folder.slice(location.origin.length) : folder;
}

/** @param {string} url */
function openInDownload(url) {
  const link = document.createElement("a");
  link.href = url;
  link.download = "";
  link.click();
}

/**
 * Tells the server that the user has left the page, if the page has asked for that.
 * @param {PageTransitionEvent} event
 */
function notifyServerOfUnload(event) {
  // A persisted page is kept in the browser's cache, and may be shown again.
  if (!settings.notifyServerOnPageUnload || event.persisted) return;

  const url = `${resolvePath()}/call/jsoncall/__System.pageUnloaded.dwr`;
  const lines = ["callCount=1", "c0-scriptName=__System", "c0-methodName=pageUnloaded"];
  navigator.sendBeacon(url, batchText(lines, {}));
}

/** @param {boolean} shouldNotify */
function setNotifyServerOnPageLoad(shouldNotify) {
  if (shouldNotify) callMethod(null, "__System", "pageLoaded", []);
}

/**
 * Sets the attributes. "Parameters" is DWR 2's name for them.
 * @param {import("./state.js").StringMap} parameters
 */
function setParameters(parameters) {
  settings.attributes = parameters;
}

/**
 * @param {string} name
 * @param {Function} receiver
 */
function onPush(name, receiver) {
  pushReceivers.set(name, receiver);
}

/**
 * Sets the global with the dotted `name`, and creates any missing objects on the way to it.
 * @param {string} name
 * @param {unknown} value
 */
function setGlobal(name, value) {
  const parts = name.split(".");
  /** @type {any} */
  let owner = globalThis;
  for (const part of parts.slice(0, -1)) owner = owner[part] ??= {};
  owner[parts[parts.length - 1]] = value;
}

/** Creates a setter for each setting, such as `setTimeout` for `timeout`. */
function createSetters() {
  /** @type {Record<string, (value: unknown) => void>} */
  const setters = {};
  for (const name of Object.keys(settings)) {
    setters[setterName(name)] = (value) => {
      Object.assign(settings, { [name]: value });
    };
  }
  for (const name of IGNORED_SETTINGS) setters[setterName(name)] = () => {};
  return setters;
}

/** @returns {Record<string, any>} */
function createEngine() {
  return {
    ...createSetters(),
    setParameters,
    setNotifyServerOnPageLoad,
    setActiveReverseAjax,
    setReverseAjax: setActiveReverseAjax,
    onPush,
    beginBatch,
    endBatch,
    openInDownload,
    defaultErrorHandler,
    defaultWarningHandler: (/** @type {string} */ message) => console.warn(`DWR: ${message}`),

    // Pages pass these constants to `setRpcType`.
    XMLHttpRequest: 1,
    IFrame: 2,
    ScriptTag: 3,

    // Stubs and `engine.mjs` call these functions.
    _execute: execute,
    _call: callMethod,
    _service: createService,
    _locate: setPathFromScriptUrl,

    // The stubs that DWR 3 generates also use these members.
    _mappedClasses: {},
    _getObject: (/** @type {string} */ name) => findGlobal(name.split(".")),
    _setObject: setGlobal,
  };
}

/**
 * Defines `dwr.engine`, unless this engine has been loaded before.
 * @param {typeof serverConfig} config
 */
export function installEngine(config) {
  const page = /** @type {any} */ (globalThis);
  page.dwr ??= {};
  if (page.dwr.engine?._call) return;

  Object.assign(serverConfig, config);
  const script = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  setPathFromScriptUrl(script?.src ?? "");

  // If a stub of DWR 2 was loaded first, it has already created the object.
  page.dwr.engine ??= {};
  const engine = Object.assign(page.dwr.engine, createEngine());
  page.DWREngine ??= engine;
  addEventListener("pagehide", notifyServerOfUnload);

  for (const [name, value] of Object.entries(page.dwrConfig ?? {})) {
    engine[setterName(name)]?.(value);
  }
}
