// Each key, with its value and its source. The server has masked the secrets.

import { html, row, search, table } from "./dom.js";
import { ask } from "./jolokia.js";

/** @param {HTMLElement} page */
export async function showConfiguration(page) {
  /** @type {{ key: string, value: string, source: string }[]} */
  const entries = await ask({ type: "read", mbean: "wirebean:type=Configuration", attribute: "Entries" });
  const rows = new Map(
    entries.map(({ key, value, source }) => [
      row(html("code", {}, key), html("code", {}, value), html("span", { class: "muted" }, source)),
      `${key} ${value} ${source}`,
    ]),
  );
  page.append(
    html("h1", {}, "Configuration"),
    html("p", { class: "muted" }, "Every key that a file, a source or a flag names. Secrets are masked."),
    html("div", { class: "spaced" }, search("Search keys  ( / )", rows)),
    html("div", { class: "card scrolls" }, table(["Key", "Value", "Source"], [...rows.keys()])),
  );
}
