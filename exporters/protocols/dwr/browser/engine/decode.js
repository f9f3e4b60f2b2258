// Decodes the server's JSON.
//
// A value that JSON cannot express arrives as `{"$": kind, "value": ..}`. To avoid confusion with
// that, an ordinary key that starts with `$` arrives with a second `$`.

/**
 * Restores the dates, the non-finite numbers, the downloads and the keys in parsed JSON.
 * @param {any} value
 * @param {string} path The base path of the server's routes, for the URLs of downloads.
 * @returns {any}
 */
export function revive(value, path) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((element) => revive(element, path));

  switch (value.$) {
    case "date":
      return new Date(value.value);
    case "number":
      return Number(value.value);
    case "download":
      return `${path}/download/${value.value}`;
  }

  const members = Object.entries(value).map(([name, member]) => [
    name.replace(/^\$/, ""),
    revive(member, path),
  ]);
  return Object.fromEntries(members);
}
