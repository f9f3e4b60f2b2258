// Active Reverse Ajax: keeps one request waiting at the server, which answers when it has a push.

import { pathFor } from "./call.js";
import { receipt, runPushes } from "./pushes.js";
import { guarded, settings } from "./state.js";
import { send } from "./transport.js";

/** An empty answer that comes at once, as from a server that is stopping, must not make a busy loop. */
const PAUSE_AFTER_NOTHING = 100;

/** @type {{ request?: XMLHttpRequest, timer?: number, failures: number } | null} */
let listening = null;

/**
 * @param {boolean} isOnline
 * @param {import("./state.js").Failure} [failure]
 */
function tellStatus(isOnline, failure) {
  guarded(() => settings.pollStatusHandler?.(isOnline, failure));
}

/** @param {NonNullable<typeof listening>} own */
function poll(own) {
  const path = pathFor();
  const options = { async: true, timeout: 0 };
  // After a failure it first makes a call, whose quick answer shows that the server is back.
  const [route, lines] = own.failures > 0 ? ["jsoncall/Reconnect", ["callCount=0"]] : ["jsonpoll/ReverseAjax", []];
  own.request = send({ path, route, lines: [receipt(path), ...lines], files: [], options }, ({ reply, failure }) => {
    const pause = reply ? succeed(own, reply, path) : fail(own, failure);
    if (listening !== own) return;
    // A hidden tab's timers are slowed, so none is used where there is no pause.
    if (pause === 0) poll(own);
    else own.timer = setTimeout(() => poll(own), pause);
  });
}

/**
 * @param {NonNullable<typeof listening>} own
 * @param {import("./transport.js").Reply} reply
 * @param {string} path
 * @returns {number} The milliseconds until the next poll.
 */
function succeed(own, reply, path) {
  if (own.failures > 0) tellStatus(true);
  own.failures = 0;
  runPushes(reply.pushes, path);
  return reply.pushes.length > 0 ? 0 : PAUSE_AFTER_NOTHING;
}

/**
 * @param {NonNullable<typeof listening>} own
 * @param {import("./state.js").Failure} failure
 * @returns {number} Likewise.
 */
function fail(own, failure) {
  const { retryIntervals, maxRetries } = settings;
  const earlier = own.failures++;
  if (earlier === 0) tellStatus(false, failure);
  if (maxRetries >= 0 && earlier >= maxRetries) setActiveReverseAjax(false);
  const seconds = retryIntervals[Math.min(earlier, retryIntervals.length - 1)] ?? 1;
  // With jitter, the pages of a server that restarts do not all come back at once.
  return seconds * 1000 * (0.75 + Math.random() / 2);
}

/** @param {boolean} isActive */
export function setActiveReverseAjax(isActive) {
  if (isActive && !listening) return poll((listening = { failures: 0 }));
  if (isActive || !listening) return;
  clearTimeout(listening.timer);
  listening.request?.abort();
  listening = null;
}
