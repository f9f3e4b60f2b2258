// Writes the arguments of a call as lines of DWR's format.

/**
 * Half a surrogate pair would make `encodeURIComponent` throw.
 * @param {string} text
 */
export function encodeText(text) {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\uFFFD"));
}

/** By its tag, so that a value from another frame is known too. @param {unknown} value */
export function classOf(value) {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/**
 * The file that `value` stands for, if any.
 * @param {any} value
 * @returns {Blob | undefined}
 */
function fileIn(value) {
  if (classOf(value) === "HTMLInputElement" && value.type === "file") return value.files[0] ?? new File([], "");
  if (["File", "Blob"].includes(classOf(value))) return value;
  const isBytes = ["ArrayBuffer", "Uint8Array"].includes(classOf(value));
  return isBytes ? new Blob([value]) : undefined;
}

export class Encoder {
  /**
   * @param {string} prefix Starts each key of the call, such as `c0-`.
   * @param {Blob[]} files Those of the batch, which this adds to.
   */
  constructor(prefix, files) {
    this.prefix = prefix;
    this.files = files;
    /** @type {string[]} */
    this.lines = [];
    /** @type {Map<unknown, string>} The keys of the objects that have been met. */
    this.keys = new Map();
    this.nestedValues = 0;
  }

  /**
   * @param {string} key
   * @param {unknown} value
   */
  add(key, value) {
    const earlier = this.keys.get(value);
    if (!earlier && typeof value === "object" && value !== null) this.keys.set(value, key);
    const written = earlier ? `reference:${earlier}` : this.write(value);
    this.lines.push(`${key}=${written}`);
  }

  /**
   * @param {any} value
   * @returns {string}
   */
  write(value) {
    const file = fileIn(value);
    if (file) return `file:${this.files.push(file) - 1}`;
    switch (classOf(value)) {
      case "Undefined":
      case "Null":
      case "Function":
        return "null:null";
      case "Boolean":
        return `boolean:${value}`;
      case "Number":
      case "BigInt":
        return `number:${value}`;
      case "String":
        return `string:${encodeText(String(value))}`;
      case "Date":
        return `date:${value.getTime()}`;
      case "Map":
        return this.writeObject([...value]);
    }
    if (Symbol.iterator in Object(value)) return `array:[${Array.from(value, (item) => this.nested(item)).join(",")}]`;
    return this.writeObject(Object.entries(value));
  }

  /** @param {[unknown, unknown][]} entries */
  writeObject(entries) {
    const data = entries.filter(([, member]) => typeof member !== "function");
    const members = data.map(([name, member]) => `${encodeText(String(name))}:${this.nested(member)}`);
    return `Object_Object:{${members.join(", ")}}`;
  }

  /** @param {unknown} value */
  nested(value) {
    const key = `${this.prefix}e${++this.nestedValues}`;
    this.add(key, value);
    return `reference:${key}`;
  }
}
