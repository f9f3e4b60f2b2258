// The exports and the proxies, with their documentation and their figures.

import { duration, html, pill, problem, repeat, row, table } from "./dom.js";
import { ask } from "./jolokia.js";
import { caption } from "./tree.js";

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
/** @typedef {{ Description: string, Protocols: string[], Endpoints: Endpoint[], Methods: Method[] }} Service */

/**
 * @param {HTMLElement} page
 * @param {AbortSignal} signal
 */
export async function showServices(page, signal) {
  const body = html("div");
  page.append(html("h1", {}, "Services"), body);
  let before = "";
  await repeat(2000, signal, async () => {
    try {
      const [exported, called] = await Promise.all([services("Export"), services("Proxy")]);
      if (before === JSON.stringify([exported, called])) return;
      before = JSON.stringify([exported, called]);
      body.replaceChildren(...section("Exported", exported), ...section("Called through a proxy", called));
    } catch (error) {
      before = "";
      body.replaceChildren(problem(error));
    }
  });
}

/**
 * @param {string} type
 * @returns {Promise<Record<string, Service>>}
 */
function services(type) {
  const request = { type: "read", mbean: `wirebean:type=${type},*` };
  return ask(request).catch((error) => (error.status === 404 ? {} : Promise.reject(error)));
}

/**
 * @param {string} title
 * @param {Record<string, Service>} all
 */
function section(title, all) {
  const cards = Object.entries(all).map(([bean, service]) => card(caption(bean.slice(bean.indexOf(","))), service));
  const content = cards.length > 0 ? html("div", { class: "stack" }, ...cards) : html("p", { class: "muted" }, "None.");
  return [html("h2", {}, title), content];
}

/**
 * @param {string} name
 * @param {Service} service
 */
function card(name, { Description, Protocols, Endpoints, Methods }) {
  const inUse = Endpoints.filter(({ state }) => state !== "standby");
  const endpoints = inUse.map(({ url, state, error }) => pill(`${url} · ${state}`, error ? "bad" : "remote"));
  if (inUse.length < Endpoints.length) endpoints.push(pill(`${Endpoints.length - inUse.length} on standby`));
  const pills = html("span", { class: "pills" }, ...Protocols.map((protocol) => pill(protocol)), ...endpoints);
  return html(
    "section",
    { class: "card padded" },
    html("h3", {}, `${name} `, pills),
    html("p", {}, Description),
    ...Endpoints.map(({ error }) => error && html("p", { class: "error" }, error)),
    html("div", { class: "scrolls" }, table(["Method", "Calls", "Errors", "Failures", "Mean"], Methods.map(methodRow))),
  );
}

/** @param {Method} method */
function methodRow({ name, signature, description, idempotent, roles, calls, errors, failures, meanSeconds }) {
  const marks = html("span", { class: "pills" }, idempotent && pill("idempotent"), ...roles.map((role) => pill(`role ${role}`)));
  const heading = html("code", {}, html("strong", {}, name), `${signature} `);
  const about = html("div", {}, heading, marks, html("div", { class: "note" }, description));
  return row(about, String(calls), String(errors), String(failures), duration(meanSeconds));
}
