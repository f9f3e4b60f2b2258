// The page for one bean, with charts of its numbers, its attributes, and forms for its operations.

import { Chart } from "./chart.js";
import { errorMessage, html, poll, renderValue } from "./dom.js";
import { inputToValue, sendRequest, typeLabel } from "./jolokia.js";
import { operationForm } from "./operations.js";
import { beanLabel } from "./tree.js";

/** @typedef {import("./jolokia.js").AttributeInfo} AttributeInfo */

const NUMERIC_TYPE = /^(java\.lang\.)?(byte|short|int|integer|long|float|double)$/i;

/**
 * Fills `page` with a bean, and refreshes the values every second until `signal` aborts.
 * @param {HTMLElement} page
 * @param {string} bean
 * @param {import("./jolokia.js").BeanInfo} info
 * @param {AbortSignal} signal
 */
export async function showBean(page, bean, info, signal) {
  const attributes = Object.entries(info.attr ?? {}).map(
    ([name, attribute]) => new AttributeRow(bean, name, attribute),
  );
  const operations = Object.entries(info.op ?? {}).map(
    ([name, operation]) => operationForm(bean, name, operation),
  );

  const status = html("p");
  page.append(
    html("h1", {}, beanLabel(bean.slice(bean.indexOf(":")))),
    html("p", { class: "muted" }, html("code", {}, bean)),
    html("p", {}, info.desc),
    status,
  );
  if (attributes.length > 0) {
    const charts = attributes.map((attribute) => attribute.chart?.element);
    const rows = attributes.map((attribute) => attribute.element);
    page.append(
      html("div", { class: "charts" }, ...charts),
      html("h2", {}, "Attributes"),
      html("dl", { class: "card attributes" }, ...rows),
    );
  }
  if (operations.length > 0) {
    page.append(html("h2", {}, "Operations"), html("div", { class: "stack" }, ...operations));
  }

  await poll(1000, signal, async () => {
    try {
      const values = await sendRequest({ type: "read", mbean: bean });
      for (const attribute of attributes) attribute.update(values[attribute.name]);
      status.replaceChildren();
    } catch (error) {
      status.replaceChildren(errorMessage(error));
    }
  });
}

/** Shows the value of one attribute, and an editor if the attribute is writable. */
class AttributeRow {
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
    const hasChart = info.r && NUMERIC_TYPE.test(info.type);
    this.chart = hasChart ? new Chart(name, info.counter ?? false) : null;

    const type = html("span", { class: "note" }, ` ${typeLabel(info.type)}`);
    const heading = html("dt", {}, name, type, html("div", { class: "note" }, info.desc));
    const action = info.w && html("dd", { class: "action" }, this.#edit);
    this.element = html("div", {}, heading, this.#cell, action);
    this.#edit.ariaLabel = `Edit ${name}`;
    this.#edit.addEventListener("click", () => this.#beginEditing());
  }

  /** @param {unknown} value */
  update(value) {
    if (typeof value === "number") this.chart?.add(value);

    // An unchanged value is not redrawn, so that the user can select and copy it.
    if (JSON.stringify(value) === JSON.stringify(this.#value)) return;
    this.#value = value;

    // With `ignoreErrors`, Jolokia returns this text in place of a value that cannot be read.
    const hasFailed = typeof value === "string" && value.startsWith("ERROR: ");
    this.#display.classList.toggle("error", hasFailed);
    this.#display.replaceChildren(renderValue(value));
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
    form.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.#endEditing();
    });
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#save(field.value).catch((error) => outcome.replaceChildren(errorMessage(error)));
    });

    this.#cell.replaceChildren(form);
    this.#edit.hidden = true;
    field.focus();
    field.select();
  }

  /** @param {string} text */
  async #save(text) {
    const target = { mbean: this.bean, attribute: this.name };
    await sendRequest({ type: "write", ...target, value: inputToValue(text, this.info.type) });
    if (this.info.r) this.update(await sendRequest({ type: "read", ...target }));
    this.#endEditing();
  }

  #endEditing() {
    this.#cell.replaceChildren(this.#display);
    this.#edit.hidden = false;
    this.#edit.focus();
  }
}
