// Sends one HTTP request, and turns the response into either a reply or a failure.

import { revive } from "./decode.js";
import { encodeText } from "./encode.js";
import { pageId, runPageCode, serverConfig, settings, stringEntries } from "./state.js";

/**
 * @typedef {import("./state.js").Failure} Failure
 * @typedef {import("./state.js").Options} Options
 * @typedef {{ value?: unknown, exception?: Failure }} Answer
 * @typedef {{ pushes: [number, string, unknown[]][], answers: Answer[] }} Reply
 * @typedef {{ reply: Reply, failure?: undefined }} Succeeded
 * @typedef {{ reply?: undefined, failure: Failure }} Failed
 * @typedef {Succeeded | Failed} Outcome
 *
 * @typedef {object} OutgoingRequest
 * @property {string} path The base path of the server's routes.
 * @property {string} route The part of the URL after `/call/`, such as `jsonpoll/ReverseAjax`.
 * @property {string[]} lines
 * @property {Blob[]} files
 * @property {Options} options
 */

/**
 * Returns the outcome for a failure that the engine itself has detected.
 * @param {string} name
 * @param {string} message
 * @param {object} [details]
 * @returns {Outcome}
 */
function engineFailure(name, message, details) {
  return { failure: { name: `dwr.engine.${name}`, message, ...details } };
}

/**
 * Returns the text of a request: the lines that every request has, followed by `lines`.
 * @param {string[]} lines
 * @param {Options} options
 */
export function batchText(lines, options) {
  const attributes = { ...settings.attributes, ...options.parameters, ...options.attributes };
  const attributeLines = stringEntries(attributes).map(
    ([name, value]) => `a-${encodeText(name)}=${encodeText(value)}`,
  );
  return [
    `page=${encodeText(location.pathname)}`,
    `scriptSessionId=${pageId}`,
    ...attributeLines,
    ...lines,
  ].join("\n");
}

/**
 * Returns the body to send, which is a multipart form if there are files.
 * @param {OutgoingRequest} request
 */
function requestBody({ lines, files, options }) {
  const text = batchText(lines, options);
  if (files.length === 0) return text;

  const form = new FormData();
  // The text is sent as a blob, because a form would rewrite the line breaks in a string.
  form.append("batch", new Blob([text]));
  for (const file of files) form.append("file", file);
  return form;
}

/**
 * Classifies the response to a request that has ended.
 * @param {XMLHttpRequest} xhr
 * @param {string} path
 * @returns {Outcome}
 */
function readResponse(xhr, path) {
  const { status, statusText, responseText } = xhr;
  const contentType = xhr.getResponseHeader("Content-Type") ?? "";
  const isJson = contentType.startsWith("application/json");
  const reply = isJson ? parseReply(responseText, path) : undefined;
  if (reply?.error?.message) return { failure: reply.error };

  if (status === 0) return engineFailure("http.0", "The server could not be reached");
  if (status < 200 || status > 299) {
    const explanation = contentType.startsWith("text/plain") && responseText.trim().slice(0, 500);
    return engineFailure(`http.${status}`, explanation || statusText || `HTTP status ${status}`);
  }

  if (responseText === "") return engineFailure("missingData", "No data received from server");
  if (contentType.startsWith("text/html")) {
    const details = { status, responseText, contentType };
    return engineFailure("textHtmlReply", "HTML reply from the server", details);
  }
  if (!isJson && !/^text\/(plain|javascript)/.test(contentType)) {
    return engineFailure("invalidMimeType", `Invalid content type: '${contentType}'`);
  }

  const isValid = Array.isArray(reply?.answers) && Array.isArray(reply.pushes);
  return isValid ? { reply } : engineFailure("invalidReply", "Invalid reply from server");
}

/**
 * Returns the decoded reply, or `undefined` if `text` is not JSON.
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
 * Sends `request`, and returns its `XMLHttpRequest`. Calls `finish` exactly once, unless the caller
 * aborts the `XMLHttpRequest`.
 * @param {OutgoingRequest} request
 * @param {(outcome: Outcome) => void} finish
 */
export function send(request, finish) {
  const { path, route, files, options } = request;
  const isAsync = Boolean(options.async ?? settings.async);
  const xhr = new XMLHttpRequest();

  try {
    checkUploadSize(files);
    xhr.open("POST", `${path}/call/${route}.dwr`, isAsync);
    xhr.withCredentials = true;
    for (const [name, value] of stringEntries({ ...settings.headers, ...options.headers })) {
      xhr.setRequestHeader(name, value);
    }
    if (isAsync) attachListeners(xhr, request, finish);
    xhr.send(requestBody(request));
  } catch (error) {
    const outcome = thrownFailure(/** @type {Error} */ (error));
    // An asynchronous request must not finish before this function has returned.
    if (isAsync) setTimeout(() => finish(outcome));
    else finish(outcome);
    return xhr;
  }

  if (!isAsync) finish(readResponse(xhr, path));
  return xhr;
}

/**
 * Returns the outcome for an exception that was thrown while a request was being sent.
 * @param {Error} error
 * @returns {Outcome}
 */
function thrownFailure({ name, message }) {
  if (name === "NetworkError") return engineFailure("http.0", message);
  return { failure: { name, message } };
}

/**
 * Sets the timeout and the event listeners of an asynchronous request.
 * @param {XMLHttpRequest} xhr
 * @param {OutgoingRequest} request
 * @param {(outcome: Outcome) => void} finish
 */
function attachListeners(xhr, { path, options }, finish) {
  const { timeout, progressHandler } = options;
  const onEnd = () => finish(readResponse(xhr, path));
  xhr.timeout = timeout ?? settings.timeout;
  xhr.onload = onEnd;
  xhr.onerror = onEnd;
  xhr.ontimeout = () => finish(engineFailure("timeout", "Timeout"));
  if (progressHandler) {
    xhr.upload.onprogress = ({ loaded, total }) => {
      runPageCode(() => progressHandler(loaded, total));
    };
  }
}

/**
 * Throws if `files` are too large. The server would reject them too, but the browser would not read
 * that reply until it had sent everything.
 * @param {Blob[]} files
 */
function checkUploadSize(files) {
  const limit = serverConfig.uploadSize;
  const totalSize = files.reduce((size, file) => size + file.size, 0);
  if (totalSize <= limit) return;

  const error = new Error(
    `the upload is larger than the limit of ${limit} bytes (\`remote.dwr.upload_size\`)`,
  );
  error.name = "java.lang.IllegalArgumentException";
  throw error;
}
