// Active Reverse Ajax, by long polling. One request is kept waiting at the server, which answers it
// as soon as there is a push.

import { resolvePath } from "./call.js";
import { ackLine, runPushes } from "./pushes.js";
import { runPageCode, settings } from "./state.js";
import { send } from "./transport.js";

/**
 * @typedef {object} Poller The state of polling, from when it is turned on until it is turned off.
 * @property {XMLHttpRequest} [request]
 * @property {number} [timer]
 * @property {number} failures The number of polls in a row that have failed.
 */

/**
 * The milliseconds to wait after a reply without pushes. A server that is shutting down sends such
 * replies immediately, which would otherwise cause a busy loop.
 */
const PAUSE_AFTER_EMPTY_REPLY = 100;

/** @type {Poller | null} */
let activePoller = null;

/**
 * @param {boolean} isOnline
 * @param {import("./state.js").Failure} [failure]
 */
function reportPollStatus(isOnline, failure) {
  runPageCode(() => settings.pollStatusHandler?.(isOnline, failure));
}

/** @param {Poller} poller */
function poll(poller) {
  // After a failure, an empty batch is sent in place of a poll. The server answers it immediately,
  // so the page learns without delay that the server is back.
  const isReconnecting = poller.failures > 0;
  const path = resolvePath();
  const route = isReconnecting ? "jsoncall/Reconnect" : "jsonpoll/ReverseAjax";
  const lines = isReconnecting ? [ackLine(path), "callCount=0"] : [ackLine(path)];
  const options = { async: true, timeout: 0 };

  poller.request = send({ path, route, lines, files: [], options }, ({ reply, failure }) => {
    const pause = reply ? onPollReply(poller, reply, path) : onPollFailure(poller, failure);
    if (activePoller !== poller) return;
    // Browsers slow down the timers of a hidden tab, so a timer is used only for a real pause.
    if (pause === 0) poll(poller);
    else poller.timer = setTimeout(() => poll(poller), pause);
  });
}

/**
 * @param {Poller} poller
 * @param {import("./transport.js").Reply} reply
 * @param {string} path
 * @returns {number} The milliseconds until the next poll.
 */
function onPollReply(poller, reply, path) {
  if (poller.failures > 0) reportPollStatus(true);
  poller.failures = 0;
  runPushes(reply.pushes, path);
  return reply.pushes.length > 0 ? 0 : PAUSE_AFTER_EMPTY_REPLY;
}

/**
 * @param {Poller} poller
 * @param {import("./state.js").Failure} failure
 * @returns {number} The milliseconds until the next poll.
 */
function onPollFailure(poller, failure) {
  const { retryIntervals, maxRetries } = settings;
  const retriesSoFar = poller.failures;
  poller.failures += 1;
  if (retriesSoFar === 0) reportPollStatus(false, failure);
  if (maxRetries >= 0 && retriesSoFar >= maxRetries) setActiveReverseAjax(false);

  const seconds = retryIntervals[Math.min(retriesSoFar, retryIntervals.length - 1)] ?? 1;
  // The jitter keeps the pages of a server that has restarted from all reconnecting at once.
  const jitter = 0.75 + Math.random() / 2;
  return seconds * 1000 * jitter;
}

/** @param {boolean} isActive */
export function setActiveReverseAjax(isActive) {
  if (isActive && !activePoller) {
    activePoller = { failures: 0 };
    poll(activePoller);
  } else if (!isActive && activePoller) {
    clearTimeout(activePoller.timer);
    activePoller.request?.abort();
    activePoller = null;
  }
}
