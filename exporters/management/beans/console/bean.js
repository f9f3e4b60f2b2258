// One bean: its numbers as charts, its attributes, and its operations.

import { Chart } from "./chart.js";
import { html, problem, repeat, shown } from "./dom.js";
import { ask, typeLabel, typed } from "./jolokia.js";
import { operationForm } from "./operations.js";
import { caption } from "./tree.js";

/** @typedef {import("./jolokia.js").AttributeInfo} AttributeInfo */

const NUMERIC = /^(java\.lang\.)?(byte|short|int|integer|long|float|double)$/i;

/**
 * @param {HTMLElement} page
 * @param {string} bean
 * @param {import("./jolokia.js").BeanInfo} info
 * @param {AbortSignal} signal
 */
export async function showBean(page, bean, info, signal) {
  const attributes = Object.entries(info.attr ?? {}).map(([name, own]) => new Attribute(bean, name, own));
  const operations = Object.entries(info.op ?? {}).map(([name, own]) => operationForm(bean, name, own));
  const status = html("p");
  page.append(
    html("h1", {}, caption(bean.slice(bean.indexOf(":")))),
    html("p", { class: "muted" }, html("code", {}, bean)),
    html("p", {}, info.desc),
    status,
  );
  if (attributes.length > 0) {
    const rows = html("dl", { class: "card attributes" }, ...attributes.map((attribute) => attribute.element));
    const charts = html("div", { class: "charts" }, ...attributes.map((attribute) => attribute.chart?.element));
    page.append(charts, html("h2", {}, "Attributes"), rows);
  }
  if (operations.length > 0) {
    page.append(html("h2", {}, "Operations"), html("div", { class: "stack" }, ...operations));
  }

  await repeat(1000, signal, async () => {
    try {
      const values = await ask({ type: "read", mbean: bean });
      for (const attribute of attributes) attribute.update(values[attribute.name]);
      status.replaceChildren();
    } catch (error) {
      status.replaceChildren(problem(error));
    }
  });
}

class Attribute {
  /** @type {unknown} */
  #value;
  #display = html("div", { class: "value scrolls" });
  #cell = html("dd", { class: "content" }, this.#display);
  #edit = html("button", { type: "button" }, "Edit");

  /**
   * @param {string} bean
   * @param {string} name
   * @param {AttributeInfo} info
   */
  constructor(bean, name, info) {
    this.bean = bean;
    this.name = name;
    this.info = info;
    this.chart = info.r && NUMERIC.test(info.type) ? new Chart(name, info.counter ?? false) : null;
    const kind = html("span", { class: "note" }, ` ${typeLabel(info.type)}`);
    const heading = html("dt", {}, name, kind, html("div", { class: "note" }, info.desc));
    this.element = html("div", {}, heading, this.#cell, info.w && html("dd", { class: "action" }, this.#edit));
    this.#edit.ariaLabel = `Edit ${name}`;
    this.#edit.addEventListener("click", () => this.#beginEditing());
  }

  /** @param {unknown} value */
  update(value) {
    if (typeof value === "number") this.chart?.add(value);
    // Left alone while it is the same, so that it can be selected and copied.
    if (JSON.stringify(value) === JSON.stringify(this.#value)) return;
    this.#value = value;
    const hasFailed = typeof value === "string" && value.startsWith("ERROR: ");
    this.#display.classList.toggle("error", hasFailed);
    this.#display.replaceChildren(shown(value));
  }

  #beginEditing() {
    const isCompound = typeof this.#value === "object" && this.#value !== null;
    const field = isCompound ? html("textarea", { rows: 6 }) : html("input");
    field.ariaLabel = `New value of ${this.name}`;
    field.value = isCompound ? JSON.stringify(this.#value, null, 2) : String(this.#value ?? "");
    const save = html("button", { class: "primary" }, "Save");
    const cancel = html("button", { type: "button" }, "Cancel");
    const outcome = html("output");
    const form = html("form", {}, html("div", { class: "fields" }, field, save, cancel), outcome);

    cancel.addEventListener("click", () => this.#endEditing());
    form.addEventListener("keydown", (event) => event.key === "Escape" && this.#endEditing());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#save(field.value).catch((error) => outcome.replaceChildren(problem(error)));
    });
    this.#cell.replaceChildren(form);
    this.#edit.hidden = true;
    field.focus();
    field.select();
  }

  /** @param {string} text */
  async #save(text) {
    const target = { mbean: this.bean, attribute: this.name };
    await ask({ type: "write", ...target, value: typed(text, this.info.type) });
    if (this.info.r) this.update(await ask({ type: "read", ...target }));
    this.#endEditing();
  }

  #endEditing() {
    this.#cell.replaceChildren(this.#display);
    this.#edit.hidden = false;
    this.#edit.focus();
  }
}
