// Reads a value that V8 serialized in a guest, as `structuredClone` would rebuild it.
//
// V8's own reader is not used, because it allocates whatever the bytes ask for: twelve of them can
// stand for an array of 256 MB. This one counts what it builds, and stops at a limit.
//
// The format (versions 15 and 16, V8's value-serializer.cc) is a letter for each value, followed by
// its contents. Numbers are varints. Objects are numbered in order, so that `^` can refer back.

import { Buffer } from "node:buffer";

/** Roughly what V8 needs for these, in bytes. */
const Cost = { object: 64, property: 32, element: 8, primitive: 24 } as const;
/** V8 gives a longer array no room for its holes. */
const MAX_DENSE_LENGTH = 2 ** 25;

/** Up to this length, as most keys are, a loop is quicker than the native decoder. */
const SHORT_TEXT = 12;

const VIEWS: Record<string, string> = {
  b: "Int8Array",
  B: "Uint8Array",
  C: "Uint8ClampedArray",
  w: "Int16Array",
  W: "Uint16Array",
  d: "Int32Array",
  D: "Uint32Array",
  h: "Float16Array",
  f: "Float32Array",
  F: "Float64Array",
  q: "BigInt64Array",
  Q: "BigUint64Array",
  "?": "DataView",
};
const TRACKS_LENGTH = 1;
const ERRORS: Record<string, ErrorConstructor> = {
  E: EvalError,
  R: RangeError,
  F: ReferenceError,
  S: SyntaxError,
  T: TypeError,
  U: URIError,
};
/** By bit. "l" is a flag of V8's own, which `RegExp` refuses. */
const REGEXP_FLAGS = [..."gimyusldv"];

type View = new (buffer: ArrayBuffer, offset: number, length?: number) => object;

function damaged(): never {
  throw new TypeError("not a serialized value");
}

function define(object: object, key: PropertyKey, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

class Reader {
  readonly #objects: unknown[] = [];
  #at = 0;

  constructor(private readonly bytes: Buffer, public room: number) {}

  whole(): unknown {
    if (this.#tag() !== "\xff" || ![15, 16].includes(this.#varint())) damaged();
    const value = this.#value();
    return this.#at === this.bytes.length ? value : damaged();
  }

  #value(): unknown {
    const value = this.#plainValue();
    // A view comes right after its buffer.
    return value instanceof ArrayBuffer && this.#skip("V") ? this.#view(value) : value;
  }

  #plainValue(): unknown {
    const tag = this.#tag();
    switch (tag) {
      case "_":
        return undefined;
      case "0":
        return null;
      case "T":
      case "F":
        return tag === "T";
      case "I": {
        const zigzag = this.#varint();
        return zigzag >>> 1 ^ -(zigzag & 1);
      }
      case "U":
        return this.#varint();
      case "N":
        return this.#double();
      case "Z":
        return this.#bigint();
      case '"':
        return this.#text("latin1");
      case "c":
        return this.#text("utf16le");
      case "^":
        return this.#objects[this.#varint()] ?? damaged();
      case "o":
        return this.#properties(this.#numbered({}), "{");
      case "A":
      case "a":
        return this.#array(tag === "A");
      case "D":
        return this.#numbered(new Date(this.#double()));
      case "y":
      case "x":
        return this.#numbered(Object(tag === "y"));
      case "n":
        return this.#numbered(Object(this.#double()));
      case "z":
        return this.#numbered(Object(this.#bigint()));
      case "s":
        return this.#numbered(Object(this.#string()));
      case "R":
        return this.#regExp();
      case ";": {
        const map = this.#numbered(new Map());
        this.#until(":", () => map.set(this.#value(), this.#value()));
        return map;
      }
      case "'": {
        const set = this.#numbered(new Set());
        this.#until(",", () => set.add(this.#value()));
        return set;
      }
      case "B":
      case "~":
        return this.#buffer(tag === "~");
      case "r":
        return this.#error();
      default:
        return damaged();
    }
  }

  #spend(bytes: number): void {
    if ((this.room -= bytes) < 0) throw new RangeError("the value would take too much memory");
  }

  #numbered<Made>(object: Made): Made {
    this.#spend(Cost.object);
    this.#objects.push(object);
    return object;
  }

  /** Moves past `count` bytes, and returns where they start. */
  #advance(count: number): number {
    if (count > this.bytes.length - this.#at) damaged();
    return (this.#at += count) - count;
  }

  /** Zeros before a tag are padding. */
  #tag(): string {
    while (this.bytes[this.#at] === 0) this.#at++;
    return String.fromCharCode(this.bytes[this.#advance(1)]!);
  }

  #skip(tag: string): boolean {
    if (this.bytes[this.#at] !== tag.charCodeAt(0)) return false;
    this.#at++;
    return true;
  }

  #varint(): number {
    for (let value = 0, scale = 1; scale < 2 ** 53; scale *= 128) {
      const byte = this.bytes[this.#advance(1)]!;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    return damaged();
  }

  #double(): number {
    this.#spend(Cost.primitive);
    return this.bytes.readDoubleLE(this.#advance(8));
  }

  #bigint(): bigint {
    const lengthAndSign = this.#varint();
    const length = Math.floor(lengthAndSign / 2);
    const start = this.#advance(length);
    this.#spend(Cost.primitive + length);
    const digits = Buffer.from(this.bytes.subarray(start, this.#at)).reverse().toString("hex");
    return lengthAndSign % 2 === 1 ? -BigInt(`0x0${digits}`) : BigInt(`0x0${digits}`);
  }

  #text(encoding: "latin1" | "utf16le"): string {
    const start = this.#advance(this.#varint());
    this.#spend(Cost.primitive + this.#at - start);
    if (encoding === "utf16le" || this.#at - start > SHORT_TEXT) {
      return this.bytes.toString(encoding, start, this.#at);
    }
    let text = "";
    for (let at = start; at < this.#at; at++) text += String.fromCharCode(this.bytes[at]!);
    return text;
  }

  #string(): string {
    const value = this.#plainValue();
    return typeof value === "string" ? value : damaged();
  }

  /** Reads entries up to the tag `end` and the count that follows it. */
  #until(end: string, readEntry: () => void): void {
    while (!this.#skip(end)) {
      this.#spend(Cost.property);
      readEntry();
    }
    this.#varint();
  }

  #properties(object: object, end: string): object {
    this.#until(end, () => {
      const key = this.#plainValue();
      if (typeof key !== "string" && typeof key !== "number") damaged();
      // Assigning to a name such as __proto__ would run what the object inherits.
      if (key in object) define(object, key, this.#value(), true);
      else (object as Record<PropertyKey, unknown>)[key] = this.#value();
    });
    return object;
  }

  #array(dense: boolean): unknown[] {
    const length = this.#varint();
    if (dense || length <= MAX_DENSE_LENGTH) this.#spend(length * Cost.element);
    const array = this.#numbered(new Array(length));
    for (let index = 0; dense && index < length; index++) {
      if (!this.#skip("-")) array[index] = this.#value();
    }
    this.#properties(array, dense ? "$" : "@");
    return this.#varint() === length && array.length === length ? array : damaged();
  }

  #regExp(): RegExp {
    const source = this.#string();
    const bits = this.#varint();
    // Its syntax tree is far larger than its text.
    this.#spend(source.length * Cost.object);
    const flags = REGEXP_FLAGS.filter((_, bit) => bits >> bit & 1).join("");
    return this.#numbered(new RegExp(source, flags));
  }

  #buffer(resizable: boolean): ArrayBuffer {
    const length = this.#varint();
    const maxByteLength = resizable ? this.#varint() : undefined;
    const start = this.#advance(length);
    // A resizable buffer is a mapping of its own, of whole pages.
    this.#spend(resizable ? maxByteLength! + 2 ** 16 : length + 4 * Cost.object);
    const buffer = new ArrayBuffer(length, { maxByteLength });
    new Uint8Array(buffer).set(this.bytes.subarray(start, this.#at));
    return this.#numbered(buffer);
  }

  #view(buffer: ArrayBuffer): object {
    const Kind: View & { BYTES_PER_ELEMENT?: number } = Reflect.get(
      globalThis,
      VIEWS[this.#tag()] ?? damaged(),
    );
    const [offset, bytes, flags] = [this.#varint(), this.#varint(), this.#varint()];
    const length = flags & TRACKS_LENGTH ? undefined : bytes / (Kind.BYTES_PER_ELEMENT ?? 1);
    return this.#numbered(new Kind(buffer, offset, length));
  }

  #error(): Error {
    const kind = Object.keys(ERRORS).find((tag) => this.#skip(tag));
    // Making an error records the host's stack, which is then replaced.
    this.#spend(16 * Cost.object);
    const error = this.#numbered(kind ? new ERRORS[kind]!() : new Error());
    if (this.#skip("m")) define(error, "message", this.#string(), false);
    define(error, "stack", this.#skip("s") ? this.#string() : undefined, false);
    if (this.#skip("c")) define(error, "cause", this.#value(), false);
    return this.#skip(".") ? error : damaged();
  }
}

/**
 * The value, and about how many bytes of the host's memory it takes. Throws a `RangeError` if that
 * is more than `maxBytes` or the value is nested too deeply, and another error if it is damaged.
 */
export function readValue(bytes: Uint8Array, maxBytes: number): { value: unknown; size: number } {
  const reader = new Reader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), maxBytes);
  return { value: reader.whole(), size: maxBytes - reader.room };
}
