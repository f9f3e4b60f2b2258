// The beans by domain, with a search over their names, attributes and operations.

import { html, search } from "./dom.js";
import { ask } from "./jolokia.js";

/** @typedef {import("./jolokia.js").BeanInfo} BeanInfo */

const BUILT_IN = ["wirebean", "jolokia"];

/**
 * `Cache › prices` for `type=Cache,name=prices`.
 * @param {string} properties
 */
export function caption(properties) {
  const values = [...properties.matchAll(/=(?:"((?:\\.|[^"\\])*)"|([^,]*))/g)];
  return values.map(([, quoted, plain]) => quoted?.replace(/\\(.)/g, "$1") ?? plain).join(" › ");
}

export class Tree {
  /** @type {Map<string, { info: BeanInfo, link: HTMLElement }>} */
  #beans = new Map();
  /** @type {Map<HTMLElement, string>} */
  #searched = new Map();
  #listed = "";
  #domains = html("div");
  #search = search("Search beans  ( / )", this.#searched, () => this.#hideEmptyDomains());
  #nothing = html("p", { class: "note", hidden: "" }, "No bean matches.");
  element = html("nav", { class: "tree", "aria-label": "Beans" }, this.#search, this.#domains, this.#nothing);

  async refresh() {
    /** @type {Record<string, Record<string, BeanInfo>>} */
    const list = await ask({ type: "list" });
    if (JSON.stringify(list) === this.#listed) return;
    this.#listed = JSON.stringify(list);
    this.#beans.clear();
    this.#searched.clear();
    // The application's own come first.
    const domains = Object.keys(list).sort((left, right) => BUILT_IN.indexOf(left) - BUILT_IN.indexOf(right));
    this.#domains.replaceChildren(...domains.map((domain) => this.#domain(domain, list[domain])));
    this.#search.dispatchEvent(new Event("input"));
  }

  /**
   * Marks a bean as the one that is shown: the first, if `wanted` is empty.
   * @param {string} wanted
   * @returns {[string, BeanInfo]}
   */
  choose(wanted) {
    const name = wanted || (this.#beans.keys().next().value ?? "");
    for (const [other, { link }] of this.#beans) link.ariaCurrent = other === name ? "page" : null;
    const bean = this.#beans.get(name);
    if (!bean) throw new Error(wanted ? `No bean is named ${wanted}.` : "There are no beans.");
    return [name, bean.info];
  }

  /**
   * @param {string} domain
   * @param {Record<string, BeanInfo>} beans
   */
  #domain(domain, beans) {
    const items = Object.entries(beans).map(([properties, info]) => {
      const name = `${domain}:${properties}`;
      const link = html("a", { href: `#/beans/${encodeURIComponent(name)}` }, caption(properties));
      const item = html("li", {}, link);
      this.#beans.set(name, { info, link });
      this.#searched.set(item, [name, ...Object.keys({ ...info.attr, ...info.op })].join(" "));
      return item;
    });
    return html("details", { open: "" }, html("summary", {}, domain), html("ul", {}, ...items));
  }

  #hideEmptyDomains() {
    for (const domain of this.#domains.querySelectorAll("details")) {
      domain.hidden = !domain.querySelector("li:not([hidden])");
      domain.open ||= this.#search.value !== "";
    }
    this.#nothing.hidden = this.#domains.querySelector("details:not([hidden])") !== null;
  }
}
