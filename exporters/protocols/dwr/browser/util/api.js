// `dwr.util`, as pages know it.

import { byId, escapeHtml, isElement, onElement, preferences, unescapeHtml } from "./elements.js";
import { borderFadeHighlightHandler, focusHighlightHandler, yellowFadeHighlightHandler } from "./extras.js";
import { onReturn, selectRange, toDescriptiveString, useLoadingMessage } from "./extras.js";
import { getFormValues, getValues, setValues } from "./forms.js";
import { addOptions, addRows, removeAllOptions, removeAllRows } from "./lists.js";
import { changes, cloneNode, cloneNodeForValues } from "./nodes.js";
import { getText, getValue, setValue } from "./values.js";

export function installUtil() {
  const page = /** @type {any} */ (globalThis);
  const ofElements = {
    ...changes,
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
  const util = Object.assign(((page.dwr ??= {}).util ??= {}), {
    ...Object.fromEntries(Object.entries(ofElements).map(([name, work]) => [name, onElement(name, work)])),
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
    setEscapeHtml: (/** @type {boolean} */ isOn) => void (preferences.escapeHtml = isOn),
    setHighlightHandler: (/** @type {Function | null} */ handler) => void (preferences.highlightHandler = handler),
    _isHTMLElement: isElement,
    _isArray: Array.isArray,
  });
  page.DWRUtil ??= util;
  page.$ ??= byId;
}
