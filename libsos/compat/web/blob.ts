// `Blob` and `File`.

import { type Bytes, concatenate, decodeText, encodeText, isBinary, viewBytes } from "../bytes.ts";
import { describeClass } from "../support.ts";
import { streamOfBytes } from "./byte_stream.ts";

/** A blob's own bytes, which must not be changed. */
export let bytesOfBlob: (blob: Blob) => Bytes;

function bytesOfPart(part: unknown): Uint8Array {
  if (part instanceof Blob) return bytesOfBlob(part);
  return isBinary(part) ? viewBytes(part) : encodeText(`${part}`);
}

export class Blob {
  static {
    bytesOfBlob = (blob) => blob.#bytes;
  }

  readonly #bytes: Bytes;
  readonly #type: string;

  constructor(parts: Iterable<unknown> = [], options?: { type?: string }) {
    if (typeof parts !== "object" || !parts?.[Symbol.iterator]) {
      throw new TypeError("a Blob is made from a list of parts");
    }
    this.#bytes = concatenate(Array.from(parts, bytesOfPart));
    const type = `${options?.type ?? ""}`;
    this.#type = /^[ -~]*$/.test(type) ? type.toLowerCase() : "";
  }

  get size(): number {
    return this.#bytes.length;
  }

  get type(): string {
    return this.#type;
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return new Blob([this.#bytes.subarray(start, end)], { type });
  }

  stream(): ReadableStream<Bytes> {
    return streamOfBytes(this.#bytes);
  }

  text(): Promise<string> {
    return Promise.resolve(decodeText(this.#bytes));
  }

  bytes(): Promise<Bytes> {
    return Promise.resolve(this.#bytes.slice());
  }

  arrayBuffer(): Promise<ArrayBuffer> {
    return Promise.resolve(this.#bytes.slice().buffer);
  }
}
describeClass(Blob, "size type");

export class File extends Blob {
  readonly #name: string;
  readonly #lastModified: number;

  constructor(
    parts: Iterable<unknown>,
    name: string,
    options?: { type?: string; lastModified?: number },
  ) {
    if (arguments.length < 2) throw new TypeError("a File needs its parts and a name");
    super(parts, options);
    this.#name = `${name}`;
    this.#lastModified = Number(options?.lastModified ?? Date.now());
  }

  get name(): string {
    return this.#name;
  }

  get lastModified(): number {
    return this.#lastModified;
  }
}
describeClass(File, "name size type");
