// Miscellaneous helpers: keys, selection, debug output, the loading message, and highlighting.

import { hasMembers } from "./elements.js";

/**
 * Calls `action` if `event` is for the Enter key.
 * @param {KeyboardEvent} event
 * @param {() => void} action
 */
export function onReturn(event, action) {
  if (event?.keyCode === 13 || event?.key === "Enter") action();
}

/**
 * @param {HTMLInputElement} field
 * @param {number} start
 * @param {number} end
 */
export function selectRange(field, start, end) {
  field.setSelectionRange(start, end);
  field.focus();
}

/**
 * Formats `value` as indented text, for debugging.
 * @param {any} value
 * @param {number} [depth] How many levels of arrays and objects to show.
 * @returns {string}
 */
export function toDescriptiveString(value, depth = 1) {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "function";
  if (!hasMembers(value)) return String(value);

  const isArray = Array.isArray(value);
  const [open, close] = isArray ? ["[", "]"] : ["{", "}"];
  const entries = Object.entries(value);
  if (entries.length === 0) return `${open}${close}`;
  if (depth <= 0) return `${open}...${close}`;

  const members = entries.map(([key, member]) => {
    const text = toDescriptiveString(member, depth - 1).replaceAll("\n", "\n  ");
    return isArray ? `  ${text}` : `  ${key}: ${text}`;
  });
  return `${open}\n${members.join(",\n")}\n${close}`;
}

/** Creates the overlay that covers the page. Its ids are those of DWR, so pages can style it. */
function createLoadingOverlay() {
  const overlay = document.createElement("div");
  overlay.id = "disabledZone";
  Object.assign(overlay.style, { position: "fixed", inset: "0", zIndex: "1000" });

  const message = document.createElement("div");
  message.id = "messageZone";
  Object.assign(message.style, { position: "absolute", top: "0", right: "0", padding: "4px" });
  Object.assign(message.style, { background: "red", color: "white", fontFamily: "sans-serif" });

  overlay.append(message);
  return document.body.appendChild(overlay);
}

/** Covers the page and shows `text` while any request is in progress. */
export function useLoadingMessage(text = "Loading") {
  const { engine } = /** @type {any} */ (globalThis).dwr;
  let openRequests = 0;
  const updateOverlay = (/** @type {number} */ change) => {
    openRequests = Math.max(openRequests + change, 0);
    const overlay = document.getElementById("disabledZone") ?? createLoadingOverlay();
    overlay.style.visibility = openRequests > 0 ? "visible" : "hidden";
    document.getElementById("messageZone")?.replaceChildren(text);
  };

  engine.setPreHook(() => updateOverlay(1));
  engine.setPostHook(() => updateOverlay(-1));
}

/** @param {HTMLElement} element */
export function yellowFadeHighlightHandler(element) {
  element.animate([{ backgroundColor: "#ffff99", offset: 0 }], 1500);
}

/** @param {HTMLElement} element */
export function borderFadeHighlightHandler(element) {
  element.animate([{ outline: "2px solid #ff8000", offset: 0 }], 1500);
}

/** @param {HTMLElement} element */
export function focusHighlightHandler(element) {
  element.focus();
}
