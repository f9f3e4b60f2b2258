// The page that lists each configuration key with its value and its source. The server masks the
// secrets before it sends the values.

import { html, row, searchField, table } from "./dom.js";
import { sendRequest } from "./jolokia.js";

/** @param {HTMLElement} page */
export async function showConfiguration(page) {
  /** @type {{ key: string, value: string, source: string }[]} */
  const entries = await sendRequest({
    type: "read",
    mbean: "wirebean:type=Configuration",
    attribute: "Entries",
  });

  /** @type {Map<HTMLTableRowElement, string>} */
  const searchTextByRow = new Map();
  for (const { key, value, source } of entries) {
    const sourceCell = html("span", { class: "muted" }, source);
    const element = row(html("code", {}, key), html("code", {}, value), sourceCell);
    searchTextByRow.set(element, `${key} ${value} ${source}`);
  }
  const rows = [...searchTextByRow.keys()];

  const introduction = "Every key that is set by a file, a source or a flag. Secrets are masked.";
  page.append(
    html("h1", {}, "Configuration"),
    html("p", { class: "muted" }, introduction),
    html("div", { class: "spaced" }, searchField("Search keys  ( / )", searchTextByRow)),
    html("div", { class: "card scrolls" }, table(["Key", "Value", "Source"], rows)),
  );
}
