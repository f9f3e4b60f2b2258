// Makes the forms of a service's test page call it.

/** @param {HTMLInputElement} input */
function argumentIn(input) {
  if (input.type === "file") return input;
  try {
    return JSON.parse(input.value);
  } catch {
    return input.value;
  }
}

/** @param {HTMLFormElement} form */
async function submit(form) {
  const { engine, util } = /** @type {any} */ (globalThis).dwr;
  const output = /** @type {HTMLOutputElement} */ (form.querySelector("output"));
  const values = Array.from(form.querySelectorAll("input"), argumentIn);
  try {
    const result = await engine._call(null, form.dataset.service, form.dataset.method, values, values.length);
    Object.assign(output, { className: "", value: util.toDescriptiveString(result, 8) });
  } catch (error) {
    Object.assign(output, { className: "failed", value: /** @type {Error} */ (error).message });
  }
}

export function installDebugPage() {
  addEventListener("submit", (event) => {
    event.preventDefault();
    submit(/** @type {HTMLFormElement} */ (event.target));
  });
}
