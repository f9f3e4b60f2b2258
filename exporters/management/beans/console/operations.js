// An operation as a form.

import { html, problem, shown } from "./dom.js";
import { ask, typeLabel, typed } from "./jolokia.js";

/**
 * @param {string} bean
 * @param {string} name
 * @param {import("./jolokia.js").OperationInfo} info
 */
export function operationForm(bean, name, info) {
  const inputs = info.args.map(({ type }) => html("input", { placeholder: typeLabel(type) }));
  const fields = info.args.map((parameter, position) => html("label", {}, parameter.name, inputs[position]));
  const run = html("button", { class: "primary", "aria-label": `Run ${name}` }, "Run");
  const outcome = html("output", { class: "value scrolls" });
  const form = html(
    "form",
    { class: "card padded", "aria-label": name },
    html("h3", {}, name),
    html("div", { class: "note" }, info.desc),
    html("div", { class: "fields" }, ...fields, run),
    outcome,
  );

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    // Not `disabled`, which would take the focus away.
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    outcome.replaceChildren("Running…");
    const values = inputs.map((input, position) => typed(input.value, info.args[position].type));
    try {
      const result = await ask({ type: "exec", mbean: bean, operation: name, arguments: values });
      outcome.replaceChildren(info.ret === "void" ? "Done." : shown(result));
    } catch (error) {
      outcome.replaceChildren(problem(error));
    }
    form.ariaBusy = null;
  });
  return form;
}
