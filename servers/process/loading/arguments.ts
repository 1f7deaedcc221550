// Reads the path, arguments and environment of a new program out of its caller.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import type { Lease } from "../../../libsos/abi/description.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { concat, getWord, unpack, viewOf } from "../support/bytes.ts";

export const PATH_MAX = 4096;
/** The most that arguments and environment take together, their pointers included. */
export const MAX_ARGUMENT_BYTES = 2 << 20;
export const MAX_STRING_BYTES = 128 << 10;

/** Reads one program's strings, and counts them against the limits. */
export class ArgumentReader {
  /** The strings mostly lie side by side, so whole pages are read and kept. */
  readonly #pages = new Map<number, Uint8Array>();
  #bytes = 0;

  constructor(private readonly caller: Caller) {}

  /** A C array of strings that ends with a null pointer. A null array is empty. */
  async vector(address: number): Promise<Uint8Array[]> {
    const strings: Uint8Array[] = [];
    for (let at = address; address !== 0; at += 8) {
      const rest = this.#kept(at) ?? await this.#load(at);
      const pointer = getWord(viewOf(rest.length >= 8 ? rest : await this.caller.read(at, 8)), 0);
      if (pointer === 0) break;
      strings.push(this.#count(await this.#string(pointer)));
    }
    return strings;
  }

  /** Strings that are each followed by a zero byte. */
  async packed({ address, length }: Lease): Promise<Uint8Array[]> {
    if (length > MAX_ARGUMENT_BYTES) throw tooLong();
    const bytes = await this.caller.read(address, length);
    if (bytes.at(-1)) throw new Failure(Errno.EINVAL, "a packed string lacks its zero byte");
    return unpack(bytes).map((text) => this.#count(text));
  }

  #count(text: Uint8Array): Uint8Array {
    this.#bytes += text.length + 1 + 8;
    if (text.length >= MAX_STRING_BYTES || this.#bytes > MAX_ARGUMENT_BYTES) throw tooLong();
    return text;
  }

  async #string(address: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let at = address; at - address < MAX_STRING_BYTES;) {
      const rest = this.#kept(at) ?? await this.#load(at);
      const end = rest.indexOf(0);
      if (end >= 0) return concat([...parts, rest.subarray(0, end)]);
      parts.push(rest);
      at += rest.length;
    }
    throw tooLong();
  }

  #kept(address: number): Uint8Array | undefined {
    const offset = address % PAGE_SIZE;
    return this.#pages.get(address - offset)?.subarray(offset);
  }

  async #load(address: number): Promise<Uint8Array> {
    const start = address - address % PAGE_SIZE;
    const page = await this.caller.read(start, PAGE_SIZE);
    if (this.#pages.size * PAGE_SIZE >= MAX_STRING_BYTES) this.#pages.clear();
    this.#pages.set(start, page);
    return page.subarray(address - start);
  }
}

function tooLong(): Failure {
  return new Failure(
    Errno.E2BIG,
    `argument list too long: ${MAX_STRING_BYTES >> 10} KiB each and ${
      MAX_ARGUMENT_BYTES >> 20
    } MiB in all are the most`,
  );
}
