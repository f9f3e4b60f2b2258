// `dwr.engine`, as pages know it.

import { beginBatch, endBatch } from "./batch.js";
import { callMethod, execute, pathFor, serviceOf } from "./call.js";
import { setActiveReverseAjax } from "./poll.js";
import { receivers } from "./pushes.js";
import { defaultErrorHandler, served, settings } from "./state.js";
import { batchText } from "./transport.js";

/** These choose among ways of sending, of which there is now one. */
const SETTERS_WITHOUT_EFFECT = ["RpcType", "Method", "HttpMethod", "Verb", "PollType", "PollMethod", "CookieAttributes"];

/** @param {string} name */
function setterName(name) {
  return `set${name[0].toUpperCase()}${name.slice(1)}`;
}

/**
 * Takes the path of the routes from the URL of one of the engine's files, which is right even behind
 * a gateway.
 * @param {string} address
 */
function locate(address) {
  const [, folder] = /^(.*)\/engine\.m?js\b[^/]*$/.exec(address.split("?")[0]) ?? [];
  if (folder === undefined) return;
  served.path = `${folder}/`.startsWith(`${location.origin}/`) ? folder.slice(location.origin.length) : folder;
}

/** @param {string} url */
function openInDownload(url) {
  const link = document.createElement("a");
  link.href = url;
  link.download = "";
  link.click();
}

/** @param {PageTransitionEvent} event */
function sayGoodbye(event) {
  if (!settings.notifyServerOnPageUnload || event.persisted) return;
  const lines = ["callCount=1", "c0-scriptName=__System", "c0-methodName=pageUnloaded"];
  navigator.sendBeacon(`${pathFor()}/call/jsoncall/__System.pageUnloaded.dwr`, batchText(lines, {}));
}

/** @returns {Record<string, any>} */
function createEngine() {
  const setters = Object.keys(settings).map((name) => [
    setterName(name),
    (/** @type {unknown} */ value) => void Object.assign(settings, { [name]: value }),
  ]);
  return {
    ...Object.fromEntries(setters),
    ...Object.fromEntries(SETTERS_WITHOUT_EFFECT.map((name) => [setterName(name), () => {}])),
    setParameters: (/** @type {import("./state.js").Texts} */ texts) => void (settings.attributes = texts),
    setNotifyServerOnPageLoad: (/** @type {boolean} */ wanted) => void (wanted && callMethod(null, "__System", "pageLoaded", [])),
    setActiveReverseAjax,
    setReverseAjax: setActiveReverseAjax,
    onPush: (/** @type {string} */ name, /** @type {Function} */ receiver) => void receivers.set(name, receiver),
    beginBatch,
    endBatch,
    openInDownload,
    defaultErrorHandler,
    defaultWarningHandler: (/** @type {string} */ message) => console.warn(`DWR: ${message}`),
    XMLHttpRequest: 1,
    IFrame: 2,
    ScriptTag: 3,
    _execute: execute,
    _call: callMethod,
    _service: serviceOf,
    _locate: locate,
    // The stubs that DWR 3 generated use these three.
    _mappedClasses: {},
    _getObject: (/** @type {string} */ name) => name.split(".").reduce((/** @type {any} */ outer, part) => outer?.[part], globalThis),
    _setObject(/** @type {string} */ name, /** @type {unknown} */ value) {
      const parts = name.split(".");
      const owner = parts.slice(0, -1).reduce((/** @type {any} */ outer, part) => (outer[part] ??= {}), globalThis);
      owner[parts[parts.length - 1]] = value;
    },
  };
}

/** @param {typeof served} facts */
export function installEngine(facts) {
  const page = /** @type {any} */ (globalThis);
  page.dwr ??= {};
  if (page.dwr.engine?._call) return;
  Object.assign(served, facts);
  locate(/** @type {HTMLScriptElement | null} */ (document.currentScript)?.src ?? "");
  // A stub of DWR 2 that came first has made the object already.
  const engine = Object.assign((page.dwr.engine ??= {}), createEngine());
  page.DWREngine ??= engine;
  addEventListener("pagehide", sayGoodbye);
  Object.entries(page.dwrConfig ?? {}).forEach(([name, value]) => engine[setterName(name)]?.(value));
}
