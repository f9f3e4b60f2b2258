// Reads the server's JSON. What JSON lacks comes as `{"$": kind, "value": ..}`, and any other key
// that starts with `$` has one more.

/**
 * @param {any} value
 * @param {string} path Where downloads are fetched from.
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
  const members = Object.entries(value).map(([name, member]) => [name.replace(/^\$/, ""), revive(member, path)]);
  return Object.fromEntries(members);
}
