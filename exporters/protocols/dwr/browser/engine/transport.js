// Sends one request, and tells a reply from each way of failing.

import { revive } from "./decode.js";
import { encodeText } from "./encode.js";
import { guarded, pageId, served, settings, textEntries } from "./state.js";

/**
 * @typedef {import("./state.js").Failure} Failure
 * @typedef {{ value?: unknown, exception?: Failure }} Answer
 * @typedef {{ pushes: [number, string, unknown[]][], answers: Answer[] }} Reply
 * @typedef {{ reply: Reply, failure?: undefined } | { reply?: undefined, failure: Failure }} Outcome
 *
 * @typedef {object} Exchange
 * @property {string} path That of the engine's routes.
 * @property {string} route
 * @property {string[]} lines
 * @property {Blob[]} files
 * @property {import("./state.js").Options} options
 */

/**
 * @param {string} name
 * @param {string} message
 * @param {object} [details]
 * @returns {Outcome}
 */
export function failed(name, message, details) {
  return { failure: { name: `dwr.engine.${name}`, message, ...details } };
}

/**
 * The text of a request: what every one says, and then its own `lines`.
 * @param {string[]} lines
 * @param {import("./state.js").Options} options
 */
export function batchText(lines, options) {
  const attributes = textEntries({ ...settings.attributes, ...options.parameters, ...options.attributes });
  return [
    `page=${encodeText(location.pathname)}`,
    `scriptSessionId=${pageId}`,
    ...attributes.map(([name, value]) => `a-${encodeText(name)}=${encodeText(value)}`),
    ...lines,
  ].join("\n");
}

/** @param {Exchange} exchange */
function bodyOf({ lines, files, options }) {
  const text = batchText(lines, options);
  if (files.length === 0) return text;
  const form = new FormData();
  // As a blob, since a form would rewrite the line breaks of a text.
  form.append("batch", new Blob([text]));
  files.forEach((file) => form.append("file", file));
  return form;
}

/**
 * @param {XMLHttpRequest} request One that has ended.
 * @param {string} path
 * @returns {Outcome}
 */
function outcomeOf({ status, statusText, responseText }, path, contentType = "") {
  const isJson = contentType.startsWith("application/json");
  const reply = isJson ? parseReply(responseText, path) : undefined;
  if (reply?.error?.message) return { failure: reply.error };
  if (status === 0) return failed("http.0", "The server could not be reached");
  if (status < 200 || status > 299) {
    const explanation = contentType.startsWith("text/plain") && responseText.trim().slice(0, 500);
    return failed(`http.${status}`, explanation || statusText || `HTTP status ${status}`);
  }
  if (responseText === "") return failed("missingData", "No data received from server");
  if (contentType.startsWith("text/html")) {
    return failed("textHtmlReply", "HTML reply from the server", { status, responseText, contentType });
  }
  if (!isJson && !/^text\/(plain|javascript)/.test(contentType)) {
    return failed("invalidMimeType", `Invalid content type: '${contentType}'`);
  }
  const isValid = Array.isArray(reply?.answers) && Array.isArray(reply.pushes);
  return isValid ? { reply } : failed("invalidReply", "Invalid reply from server");
}

/**
 * @param {string} text
 * @param {string} path
 */
function parseReply(text, path) {
  try {
    return revive(JSON.parse(text), path);
  } catch {
    return undefined;
  }
}

/**
 * Calls `finish` once, unless the request that it gives is aborted.
 * @param {Exchange} exchange
 * @param {(outcome: Outcome) => void} finish
 */
export function send(exchange, finish) {
  const { path, route, files, options } = exchange;
  const isAsync = Boolean(options.async ?? settings.async);
  const request = new XMLHttpRequest();
  const end = () => finish(outcomeOf(request, path, request.getResponseHeader("Content-Type") ?? ""));
  try {
    checkSize(files);
    request.open("POST", `${path}/call/${route}.dwr`, isAsync);
    request.withCredentials = true;
    for (const [name, value] of textEntries({ ...settings.headers, ...options.headers })) {
      request.setRequestHeader(name, value);
    }
    if (isAsync) watch(request, options, end, finish);
    request.send(bodyOf(exchange));
  } catch (error) {
    const { name, message } = /** @type {Error} */ (error);
    const refuse = () => finish(name === "NetworkError" ? failed("http.0", message) : { failure: { name, message } });
    if (isAsync) setTimeout(refuse);
    else refuse();
    return request;
  }
  if (!isAsync) end();
  return request;
}

/**
 * @param {XMLHttpRequest} request
 * @param {import("./state.js").Options} options
 * @param {() => void} end
 * @param {(outcome: Outcome) => void} finish
 */
function watch(request, { timeout, progressHandler }, end, finish) {
  request.timeout = timeout ?? settings.timeout;
  request.onload = request.onerror = end;
  request.ontimeout = () => finish(failed("timeout", "Timeout"));
  if (progressHandler) request.upload.onprogress = ({ loaded, total }) => guarded(() => progressHandler(loaded, total));
}

/**
 * The server would refuse it too, but a browser reads no reply until it has sent everything.
 * @param {Blob[]} files
 */
function checkSize(files) {
  if (files.reduce((size, file) => size + file.size, 0) <= served.uploadSize) return;
  const message = `the upload is larger than the limit of ${served.uploadSize} bytes (\`remote.dwr.upload_size\`)`;
  throw Object.assign(new Error(message), { name: "java.lang.IllegalArgumentException" });
}
