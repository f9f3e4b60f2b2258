// The form that invokes one operation of a bean and shows the result.

import { errorMessage, html, renderValue } from "./dom.js";
import { inputToValue, sendRequest, typeLabel } from "./jolokia.js";

/**
 * @param {string} bean
 * @param {string} name
 * @param {import("./jolokia.js").OperationInfo} info
 */
export function operationForm(bean, name, info) {
  const inputs = info.args.map(({ type }) => html("input", { placeholder: typeLabel(type) }));
  const fields = info.args.map((parameter, position) =>
    html("label", {}, parameter.name, inputs[position]),
  );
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
    // `ariaBusy` blocks a second submission. Disabling the button would take the focus from it.
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    outcome.replaceChildren("Running…");

    const values = info.args.map(({ type }, index) => inputToValue(inputs[index].value, type));
    const request = { type: "exec", mbean: bean, operation: name, arguments: values };
    try {
      const result = await sendRequest(request);
      outcome.replaceChildren(info.ret === "void" ? "Done." : renderValue(result));
    } catch (error) {
      outcome.replaceChildren(errorMessage(error));
    }
    form.ariaBusy = null;
  });
  return form;
}
