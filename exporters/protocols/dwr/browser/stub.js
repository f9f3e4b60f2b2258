// Defines the global object of one service. The engine may be loaded before or after this script.

/**
 * @param {string} configuredPath The value of `remote.dwr.path`.
 * @param {string} name The name of the global. A name with dots creates nested objects.
 * @param {[string, number][]} methods The name and the number of parameters of each method.
 */
export function installStub(configuredPath, name, methods) {
  const parts = name.split(".");
  const key = parts[parts.length - 1];
  /** @type {any} */
  let owner = globalThis;
  for (const part of parts.slice(0, -1)) owner = owner[part] ??= {};

  // An existing global is kept, unless it is merely an element whose id is the same name.
  if (owner[key] !== undefined && !(owner[key] instanceof Element)) return;

  /** @type {Record<string, any>} */
  const service = { _path: pathFromScriptUrl() ?? configuredPath };
  owner[key] = service;
  for (const [method, parameterCount] of methods) {
    service[method] = (/** @type {unknown[]} */ ...args) =>
      callEngine(service._path, name, method, args, parameterCount);
  }
}

/**
 * Makes a call through whichever engine the page has loaded: wirebean's, DWR 3's or DWR 2's.
 * @param {string} path
 * @param {string} service
 * @param {string} method
 * @param {unknown[]} args
 * @param {number} parameterCount
 */
function callEngine(path, service, method, args, parameterCount) {
  const { engine } = /** @type {any} */ (globalThis).dwr;
  if (engine._call) return engine._call(path, service, method, args, parameterCount);

  const isDwr3 = Boolean(engine.remote);
  if (isDwr3) return engine._execute(path, service, method, args);

  // DWR 2 expects exactly one argument for each parameter, followed by the callback.
  const paddedArgs = Array.from({ length: parameterCount + 1 }, (_, index) => args[index]);
  return engine._execute(path, service, method, ...paddedArgs);
}

/**
 * Derives the base path of the routes from this script's URL. Unlike the configured path, this is
 * right even behind a gateway that rewrites paths.
 */
function pathFromScriptUrl() {
  const script = /** @type {HTMLScriptElement | null} */ (document.currentScript);
  const withoutQuery = (script?.src ?? "").split("?")[0];
  const folder = /^(.*)\/interface\//.exec(withoutQuery)?.[1];
  if (folder === undefined) return undefined;

  const isSameOrigin = `${folder}/`.startsWith(`${location.origin}/`);
  return isSameOrigin ? folder.slice(location.origin.length) : folder;
}
