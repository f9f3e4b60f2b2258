// The script of a service's test page. Submitting a form calls the form's method.

/**
 * Returns the argument that `input` holds: a file input, parsed JSON, or else plain text.
 * @param {HTMLInputElement} input
 */
function readArgument(input) {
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
  const values = Array.from(form.querySelectorAll("input"), readArgument);
  const { service, method } = form.dataset;

  try {
    const result = await engine._call(null, service, method, values, values.length);
    output.className = "";
    output.value = util.toDescriptiveString(result, 8);
  } catch (error) {
    output.className = "failed";
    output.value = /** @type {Error} */ (error).message;
  }
}

export function installDebugPage() {
  addEventListener("submit", (event) => {
    event.preventDefault();
    submit(/** @type {HTMLFormElement} */ (event.target));
  });
}
