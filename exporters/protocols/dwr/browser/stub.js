// Makes the global object of one service. The engine may be loaded before it or after.

/**
 * @param {string} configuredPath
 * @param {string} name With dots, it is nested.
 * @param {[string, number][]} methods Each with the count of its parameters.
 */
export function installStub(configuredPath, name, methods) {
  const page = /** @type {any} */ (globalThis);
  const parts = name.split(".");
  const last = parts[parts.length - 1];
  const owner = parts.slice(0, -1).reduce((outer, part) => (outer[part] ??= {}), page);
  if (owner[last] !== undefined && !(owner[last] instanceof Element)) return;

  /** @type {Record<string, any>} */
  const service = (owner[last] = { _path: ownPath() ?? configuredPath });
  for (const [method, count] of methods) {
    service[method] = (/** @type {unknown[]} */ ...given) => {
      const { engine } = page.dwr;
      if (engine._call) return engine._call(service._path, name, method, given, count);
      // The page has an engine of its own: DWR 3's, or DWR 2's.
      if (engine.remote) return engine._execute(service._path, name, method, given);
      return engine._execute(service._path, name, method, ...Array.from({ length: count + 1 }, (_, at) => given[at]));
    };
  }
}

/** Where this script came from, which is right even behind a gateway. */
function ownPath() {
  const address = /** @type {HTMLScriptElement | null} */ (document.currentScript)?.src ?? "";
  const [, folder] = /^(.*)\/interface\//.exec(address.split("?")[0]) ?? [];
  return `${folder}/`.startsWith(`${location.origin}/`) ? folder.slice(location.origin.length) : folder;
}
