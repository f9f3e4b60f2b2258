// The page that lists the exported services and the proxies, with their documentation and their
// call statistics.

import { errorMessage, formatDuration, html, pill, poll, row, table } from "./dom.js";
import { sendRequest } from "./jolokia.js";
import { beanLabel } from "./tree.js";

/**
 * @typedef {object} Method
 * @property {string} name
 * @property {string} signature
 * @property {string} description
 * @property {boolean} idempotent
 * @property {string[]} roles
 * @property {number} calls
 * @property {number} errors
 * @property {number} failures
 * @property {number | null} meanSeconds
 */
/** @typedef {{ url: string, state: string, error: string | null }} Endpoint */
/**
 * @typedef {object} Service
 * @property {string} Description
 * @property {string[]} Protocols
 * @property {Endpoint[]} Endpoints
 * @property {Method[]} Methods
 */

/**
 * @param {HTMLElement} page
 * @param {AbortSignal} signal
 */
export async function showServices(page, signal) {
  const body = html("div");
  page.append(html("h1", {}, "Services"), body);

  // The page is only redrawn when the data has changed.
  let displayedJson = "";
  await poll(2000, signal, async () => {
    try {
      const [exported, proxied] = await Promise.all([
        readServices("Export"),
        readServices("Proxy"),
      ]);
      const json = JSON.stringify([exported, proxied]);
      if (json === displayedJson) return;
      displayedJson = json;
      body.replaceChildren(
        ...section("Exported", exported),
        ...section("Called through a proxy", proxied),
      );
    } catch (error) {
      displayedJson = "";
      body.replaceChildren(errorMessage(error));
    }
  });
}

/**
 * Returns the attributes of all beans of the type `Export` or `Proxy`, by bean name.
 * @param {string} type
 * @returns {Promise<Record<string, Service>>}
 */
async function readServices(type) {
  try {
    return await sendRequest({ type: "read", mbean: `wirebean:type=${type},*` });
  } catch (error) {
    // Jolokia answers 404 if no bean matches the pattern.
    if (/** @type {{ status?: number }} */ (error).status === 404) return {};
    throw error;
  }
}

/**
 * @param {string} title
 * @param {Record<string, Service>} services
 */
function section(title, services) {
  const cards = Object.entries(services).map(([bean, service]) => {
    const propertiesAfterType = bean.slice(bean.indexOf(","));
    return card(beanLabel(propertiesAfterType), service);
  });
  const content =
    cards.length > 0
      ? html("div", { class: "stack" }, ...cards)
      : html("p", { class: "muted" }, "None.");
  return [html("h2", {}, title), content];
}

/**
 * @param {string} name
 * @param {Service} service
 */
function card(name, { Description, Protocols, Endpoints, Methods }) {
  const active = Endpoints.filter(({ state }) => state !== "standby");
  const standbyCount = Endpoints.length - active.length;
  const pills = html(
    "span",
    { class: "pills" },
    ...Protocols.map((protocol) => pill(protocol)),
    ...active.map(({ url, state, error }) => pill(`${url} · ${state}`, error ? "bad" : "remote")),
    standbyCount > 0 && pill(`${standbyCount} on standby`),
  );

  const headings = ["Method", "Calls", "Errors", "Failures", "Mean"];
  return html(
    "section",
    { class: "card padded" },
    html("h3", {}, `${name} `, pills),
    html("p", {}, Description),
    ...Endpoints.map(({ error }) => error && html("p", { class: "error" }, error)),
    html("div", { class: "scrolls" }, table(headings, Methods.map(methodRow))),
  );
}

/** @param {Method} method */
function methodRow(method) {
  const heading = html("code", {}, html("strong", {}, method.name), `${method.signature} `);
  const pills = html(
    "span",
    { class: "pills" },
    method.idempotent && pill("idempotent"),
    ...method.roles.map((role) => pill(`role ${role}`)),
  );
  return row(
    html("div", {}, heading, pills, html("div", { class: "note" }, method.description)),
    String(method.calls),
    String(method.errors),
    String(method.failures),
    formatDuration(method.meanSeconds),
  );
}
