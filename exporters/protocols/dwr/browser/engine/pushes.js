// Runs the server's calls of the page's functions: in order, and each once.

import { report } from "./handlers.js";
import { guarded, settings } from "./state.js";

/** @type {Map<string, number>} For each server, by its path: the number of the next one. */
const nextPush = new Map();

/** @type {Map<string, Function>} The functions of modules, which are not global. */
export const receivers = new Map();

/**
 * The line that tells the server which pushes the page has.
 * @param {string} path
 */
export function receipt(path) {
  return `nextReverseAjaxIndex=${nextPush.get(path) ?? 0}`;
}

/**
 * @param {string} name
 * @param {string} message
 */
function warn(name, message) {
  console.warn(`DWR: ${message}`);
  report(settings.warningHandler, { name: `dwr.engine.${name}`, message });
}

/**
 * @param {string} name
 * @param {unknown[]} values
 */
function callByName(name, values) {
  const parts = name.split(".");
  const owner = parts.slice(0, -1).reduce((/** @type {any} */ outer, part) => outer?.[part], globalThis);
  const receiver = receivers.get(name) ?? owner?.[parts[parts.length - 1]];
  if (typeof receiver === "function") receiver.apply(owner, values);
  else warn("missingFunction", `the server called ${name}, which this page does not have`);
}

/**
 * @param {import("./transport.js").Reply["pushes"]} pushes
 * @param {string} path
 */
export function runPushes(pushes, path) {
  for (const [number, name, values] of pushes) {
    const missed = number - (nextPush.get(path) ?? 0);
    if (missed < 0) continue;
    nextPush.set(path, number + 1);
    if (missed > 0) warn("missedPushes", `${missed} of the server's calls to this page were dropped`);
    guarded(() => callByName(name, values));
  }
}
