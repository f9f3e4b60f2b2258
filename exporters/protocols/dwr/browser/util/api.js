// Builds `dwr.util`, which is the public interface of the modules in this folder.
//
// The server concatenates these modules into one script (see src/scripts/bundle.rs). Each `import`
// therefore has to be on one line, and no two modules may declare the same top-level name.

import { byId, escapeHtml, isElement, preferences, unescapeHtml, withElement } from "./elements.js";
import { borderFadeHighlightHandler, focusHighlightHandler } from "./extras.js";
import { yellowFadeHighlightHandler } from "./extras.js";
import { onReturn, selectRange, toDescriptiveString, useLoadingMessage } from "./extras.js";
import { getFormValues, getValues, setValues } from "./forms.js";
import { addOptions, addRows, removeAllOptions, removeAllRows } from "./lists.js";
import { cloneNode, cloneNodeForValues, elementUpdates } from "./nodes.js";
import { getText, getValue, setValue } from "./values.js";

/** Returns the functions whose first parameter is an element, adapted to accept an id as well. */
function createElementFunctions() {
  const functions = {
    ...elementUpdates,
    addOptions,
    removeAllOptions,
    addRows,
    removeAllRows,
    cloneNode,
    cloneNodeForValues,
    selectRange,
    yellowFadeHighlightHandler,
    borderFadeHighlightHandler,
    focusHighlightHandler,
  };
  return Object.fromEntries(
    Object.entries(functions).map(([name, action]) => [name, withElement(name, action)]),
  );
}

/** @param {boolean} shouldEscape */
function setEscapeHtml(shouldEscape) {
  preferences.escapeHtml = shouldEscape;
}

/** @param {Function | null} handler */
function setHighlightHandler(handler) {
  preferences.highlightHandler = handler;
}

export function installUtil() {
  const page = /** @type {any} */ (globalThis);
  page.dwr ??= {};
  page.dwr.util ??= {};

  Object.assign(page.dwr.util, {
    ...createElementFunctions(),
    byId,
    setValue,
    getValue,
    getText,
    setValues,
    getValues,
    getFormValues,
    escapeHtml,
    unescapeHtml,
    onReturn,
    toDescriptiveString,
    useLoadingMessage,
    setEscapeHtml,
    setHighlightHandler,
    _isHTMLElement: isElement,
    _isArray: Array.isArray,
  });

  page.DWRUtil ??= page.dwr.util;
  page.$ ??= byId;
}
