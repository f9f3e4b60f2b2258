// The tree of beans, grouped by domain. Its search covers the names of beans, attributes and
// operations.

import { html, searchField } from "./dom.js";
import { sendRequest } from "./jolokia.js";

/** @typedef {import("./jolokia.js").BeanInfo} BeanInfo */

const BUILT_IN_DOMAINS = ["wirebean", "jolokia"];

/**
 * Joins the unquoted values in a bean's name: `Cache › prices` for `type=Cache,name=prices`.
 * @param {string} properties
 */
export function beanLabel(properties) {
  // Matches each `=` with the quoted or unquoted value that follows it.
  const matches = [...properties.matchAll(/=(?:"((?:\\.|[^"\\])*)"|([^,]*))/g)];
  const values = matches.map(([, quoted, plain]) => quoted?.replace(/\\(.)/g, "$1") ?? plain);
  return values.join(" › ");
}

export class Tree {
  /** @type {Map<string, { info: BeanInfo, link: HTMLElement }>} */
  #beans = new Map();
  /** @type {Map<HTMLElement, string>} */
  #searchTexts = new Map();
  /** The JSON of the list that is displayed, so that an unchanged list is not redrawn. */
  #displayedJson = "";
  #domains = html("div");
  #search = searchField("Search beans  ( / )", this.#searchTexts, () => this.#hideEmptyDomains());
  #noMatches = html("p", { class: "note", hidden: "" }, "No bean matches.");
  element = html(
    "nav",
    { class: "tree", "aria-label": "Beans" },
    this.#search,
    this.#domains,
    this.#noMatches,
  );

  async refresh() {
    /** @type {Record<string, Record<string, BeanInfo>>} */
    const list = await sendRequest({ type: "list" });
    const json = JSON.stringify(list);
    if (json === this.#displayedJson) return;
    this.#displayedJson = json;

    this.#beans.clear();
    this.#searchTexts.clear();
    // The application's own domains have the index -1, so they come before the built-in ones.
    const domains = Object.keys(list).sort(
      (left, right) => BUILT_IN_DOMAINS.indexOf(left) - BUILT_IN_DOMAINS.indexOf(right),
    );
    const sections = domains.map((domain) => this.#renderDomain(domain, list[domain]));
    this.#domains.replaceChildren(...sections);

    // Apply the current search to the new items.
    this.#search.dispatchEvent(new Event("input"));
  }

  /**
   * Selects the bean `wanted`, or the first bean if `wanted` is empty. Returns its name and info.
   * @param {string} wanted
   * @returns {[string, BeanInfo]}
   */
  select(wanted) {
    const name = wanted || (this.#beans.keys().next().value ?? "");
    for (const [beanName, { link }] of this.#beans) {
      link.ariaCurrent = beanName === name ? "page" : null;
    }
    const bean = this.#beans.get(name);
    if (!bean) throw new Error(wanted ? `No bean is named ${wanted}.` : "There are no beans.");
    return [name, bean.info];
  }

  /**
   * @param {string} domain
   * @param {Record<string, BeanInfo>} beans
   */
  #renderDomain(domain, beans) {
    const items = Object.entries(beans).map(([properties, info]) => {
      const name = `${domain}:${properties}`;
      const href = `#/beans/${encodeURIComponent(name)}`;
      const link = html("a", { href }, beanLabel(properties));
      const item = html("li", {}, link);
      this.#beans.set(name, { info, link });
      const memberNames = Object.keys({ ...info.attr, ...info.op });
      this.#searchTexts.set(item, [name, ...memberNames].join(" "));
      return item;
    });
    return html("details", { open: "" }, html("summary", {}, domain), html("ul", {}, ...items));
  }

  #hideEmptyDomains() {
    for (const domain of this.#domains.querySelectorAll("details")) {
      domain.hidden = !domain.querySelector("li:not([hidden])");
      domain.open ||= this.#search.value !== "";
    }
    this.#noMatches.hidden = this.#domains.querySelector("details:not([hidden])") !== null;
  }
}
