// Runs pushes, which are the server's calls to functions in the page. Each runs once, in order.

import { report } from "./handlers.js";
import { findGlobal, runPageCode, settings } from "./state.js";

/** @type {Map<string, number>} The number of the next expected push, by the server's base path. */
const nextPushNumbers = new Map();

/** @type {Map<string, Function>} The functions registered with `onPush`, which are not globals. */
export const pushReceivers = new Map();

/**
 * Returns the line of a request that tells the server which pushes the page has received.
 * @param {string} path
 */
export function ackLine(path) {
  return `nextReverseAjaxIndex=${nextPushNumbers.get(path) ?? 0}`;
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
 * Calls the function that is registered as `name`, or else the global with that dotted name.
 * @param {string} name
 * @param {unknown[]} args
 */
function callByName(name, args) {
  const parts = name.split(".");
  const owner = findGlobal(parts.slice(0, -1));
  const receiver = pushReceivers.get(name) ?? owner?.[parts[parts.length - 1]];
  if (typeof receiver === "function") receiver.apply(owner, args);
  else warn("missingFunction", `the server called ${name}, which this page does not have`);
}

/**
 * @param {import("./transport.js").Reply["pushes"]} pushes
 * @param {string} path
 */
export function runPushes(pushes, path) {
  for (const [number, name, args] of pushes) {
    const expectedNumber = nextPushNumbers.get(path) ?? 0;
    // The server repeats a push until it is acknowledged, so this one may have run already.
    if (number < expectedNumber) continue;

    nextPushNumbers.set(path, number + 1);
    if (number > expectedNumber) {
      const missed = number - expectedNumber;
      warn("missedPushes", `${missed} of the server's calls to this page were dropped`);
    }
    runPageCode(() => callByName(name, args));
  }
}
