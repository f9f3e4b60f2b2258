// The small helpers.

import { isNode } from "./elements.js";

/**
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
 * @param {any} value
 * @param {number} [depth] How many levels of arrays and objects to show.
 * @returns {string}
 */
export function toDescriptiveString(value, depth = 1) {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "function";
  if (typeof value !== "object" || value === null || value instanceof Date || isNode(value)) return String(value);
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const entries = Object.entries(value);
  if (entries.length === 0 || depth <= 0) return `${open}${entries.length === 0 ? "" : "..."}${close}`;
  const members = entries.map(([key, member]) => {
    const shown = toDescriptiveString(member, depth - 1).replaceAll("\n", "\n  ");
    return Array.isArray(value) ? `  ${shown}` : `  ${key}: ${shown}`;
  });
  return `${open}\n${members.join(",\n")}\n${close}`;
}

function createLoadingZone() {
  const [zone, message] = [document.createElement("div"), document.createElement("div")];
  zone.id = "disabledZone";
  message.id = "messageZone";
  Object.assign(zone.style, { position: "fixed", inset: "0", zIndex: "1000" });
  Object.assign(message.style, { position: "absolute", top: "0", right: "0", padding: "4px" });
  Object.assign(message.style, { background: "red", color: "white", fontFamily: "sans-serif" });
  zone.append(message);
  return document.body.appendChild(zone);
}

/** Covers the page and shows `text` while any request is under way. */
export function useLoadingMessage(text = "Loading") {
  const { engine } = /** @type {any} */ (globalThis).dwr;
  let underWay = 0;
  const count = (/** @type {number} */ change) => {
    underWay = Math.max(underWay + change, 0);
    const zone = document.getElementById("disabledZone") ?? createLoadingZone();
    zone.style.visibility = underWay > 0 ? "visible" : "hidden";
    document.getElementById("messageZone")?.replaceChildren(text);
  };
  engine.setPreHook(() => count(1));
  engine.setPostHook(() => count(-1));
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
