// zlib's formats, a piece at a time: what `node:zlib` and the web's compression streams share.

import * as zlib from "pako";
import type { Bytes } from "../bytes.ts";
import { coded } from "../support.ts";

/** "auto" is gzip or deflate, whichever the data turns out to be. */
export type Format = "deflate" | "gzip" | "raw" | "auto";

export interface Tuning {
  level?: number;
  windowBits?: number;
  memLevel?: number;
  strategy?: number;
  dictionary?: Uint8Array;
}

export const { Z_FINISH, Z_NO_FLUSH } = zlib;

const PIECE_BYTES = 16 << 10;
const Z_DEFLATED = 8;
const GZIP_FIRST_BYTE = 0x1f;

const FAULTS: Record<number, [code: string, message: string]> = {
  [zlib.Z_NEED_DICT]: ["Z_NEED_DICT", "Missing dictionary"],
  [zlib.Z_STREAM_ERROR]: ["Z_STREAM_ERROR", "invalid compression options"],
  [zlib.Z_DATA_ERROR]: ["Z_DATA_ERROR", "invalid data"],
  [zlib.Z_BUF_ERROR]: ["Z_BUF_ERROR", "unexpected end of file"],
};

export class Codec {
  readonly #stream = new zlib.ZStream();
  /** Whether the compressed data is complete. */
  ended = false;
  /** The input that has been used, in all. */
  bytesRead = 0;

  constructor(
    private readonly compresses: boolean,
    private readonly format: Format,
    private readonly tuning: Tuning = {},
  ) {
    const { level = -1, memLevel = 8, strategy = 0 } = tuning;
    const size = tuning.windowBits || 15;
    // zlib takes the format in the same number as the size of the window.
    const bits = { deflate: size, gzip: size + 16, auto: size + 32, raw: -size }[format];
    this.#check(
      compresses
        ? zlib.zlibDeflateInit2(this.#stream, level, Z_DEFLATED, bits, memLevel, strategy as 0)
        : zlib.zlibInflateInit2(this.#stream, bits),
    );
    this.#setDictionary();
  }

  reset(): void {
    (this.compresses ? zlib.zlibDeflateReset : zlib.zlibInflateReset)(this.#stream);
    this.ended = false;
    this.#setDictionary();
  }

  /** Gives the output in small pieces, so that a reader can hold back what inflates a lot. */
  *push(input: Uint8Array, flush: number): Generator<Bytes> {
    const stream = Object.assign(this.#stream, { input, next_in: 0, avail_in: input.length });
    let full: boolean;
    do {
      if (this.ended && !this.#beginNextMember()) return;
      const output = new Uint8Array(PIECE_BYTES);
      Object.assign(stream, { output, next_out: 0, avail_out: PIECE_BYTES });
      const unread = stream.avail_in;
      const status = this.#step(flush);
      this.bytesRead += unread - stream.avail_in;
      this.ended = status === zlib.Z_STREAM_END;
      if (!this.ended && status !== zlib.Z_BUF_ERROR) this.#check(status);
      full = stream.avail_out === 0;
      if (stream.next_out > 0) yield full ? output : output.slice(0, stream.next_out);
    } while (full || stream.avail_in > 0);
    if (flush === Z_FINISH && !this.ended) this.#check(zlib.Z_BUF_ERROR);
  }

  #step(flush: number): number {
    if (this.compresses) return zlib.zlibDeflate(this.#stream, flush as 0);
    const status = zlib.zlibInflate(this.#stream, Z_NO_FLUSH);
    const { dictionary } = this.tuning;
    if (status !== zlib.Z_NEED_DICT || dictionary === undefined) return status;
    return zlib.zlibInflateSetDictionary(this.#stream, dictionary);
  }

  /** A gzip file may be several, one after another. */
  #beginNextMember(): boolean {
    const { input, next_in, avail_in } = this.#stream;
    const isGzip = !this.compresses && (this.format === "gzip" || this.format === "auto");
    if (isGzip && avail_in > 0 && input[next_in] === GZIP_FIRST_BYTE) this.reset();
    return !this.ended;
  }

  #setDictionary(): void {
    const { dictionary } = this.tuning;
    if (dictionary === undefined) return;
    if (this.compresses) zlib.zlibDeflateSetDictionary(this.#stream, dictionary);
    else if (this.format === "raw") zlib.zlibInflateSetDictionary(this.#stream, dictionary);
  }

  #check(status: number): void {
    if (status === zlib.Z_OK) return;
    const [code, message] = FAULTS[status] ?? ["Z_ERRNO", "zlib failed"];
    throw Object.assign(coded(new Error(this.#stream.msg || message), code), { errno: status });
  }
}
