// Encodes the arguments of a call as lines in DWR's format.

/**
 * Percent-encodes `text`. A lone surrogate is replaced first, because it would make
 * `encodeURIComponent` throw.
 * @param {string} text
 */
export function encodeText(text) {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, "\uFFFD"));
}

/**
 * Returns the name of the built-in class of `value`, such as "Date". Unlike `instanceof`, this also
 * works for a value from another frame.
 * @param {unknown} value
 */
export function classOf(value) {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/**
 * Returns the file to upload for `value`, if `value` is a file input, a blob or an array of bytes.
 * @param {any} value
 * @returns {Blob | undefined}
 */
function asFile(value) {
  switch (classOf(value)) {
    case "HTMLInputElement":
      if (value.type !== "file") return undefined;
      return value.files[0] ?? new File([], "");
    case "File":
    case "Blob":
      return value;
    case "ArrayBuffer":
    case "Uint8Array":
      return new Blob([value]);
    default:
      return undefined;
  }
}

/** Encodes the arguments of one call, and collects the result in `lines`. */
export class Encoder {
  /**
   * @param {string} prefix The start of each of the call's keys, such as `c0-`.
   * @param {Blob[]} files The files of the batch. The encoder appends the files that it finds.
   */
  constructor(prefix, files) {
    this.prefix = prefix;
    this.files = files;
    /** @type {string[]} */
    this.lines = [];
    /** @type {Map<unknown, string>} The key of each object that has been seen so far. */
    this.keysByObject = new Map();
    this.nestedCount = 0;
  }

  /**
   * Adds a line for `value`. An object that has been seen before is written as a reference.
   * @param {string} key
   * @param {unknown} value
   */
  add(key, value) {
    const earlierKey = this.keysByObject.get(value);
    if (earlierKey) {
      this.lines.push(`${key}=reference:${earlierKey}`);
      return;
    }

    if (typeof value === "object" && value !== null) this.keysByObject.set(value, key);
    const encoded = this.encode(value);
    this.lines.push(`${key}=${encoded}`);
  }

  /**
   * Returns `value` in the form `type:text`.
   * @param {any} value
   * @returns {string}
   */
  encode(value) {
    const file = asFile(value);
    if (file) {
      this.files.push(file);
      return `file:${this.files.length - 1}`;
    }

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
        return this.encodeObject([...value]);
    }

    if (Symbol.iterator in Object(value)) {
      const elements = Array.from(value, (element) => this.addNested(element));
      return `array:[${elements.join(",")}]`;
    }
    return this.encodeObject(Object.entries(value));
  }

  /** @param {[unknown, unknown][]} entries */
  encodeObject(entries) {
    const members = entries
      .filter(([, value]) => typeof value !== "function")
      .map(([name, value]) => `${encodeText(String(name))}:${this.addNested(value)}`);
    return `Object_Object:{${members.join(", ")}}`;
  }

  /**
   * Adds a separate line for a member of an array or an object, and returns a reference to it.
   * @param {unknown} value
   */
  addNested(value) {
    this.nestedCount += 1;
    const key = `${this.prefix}e${this.nestedCount}`;
    this.add(key, value);
    return `reference:${key}`;
  }
}
