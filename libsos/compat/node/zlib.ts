// node:zlib: deflate and gzip.

import { concatenate } from "../bytes.ts";
import { absent, absentMembers, coded, type Loose } from "../support.ts";
import { Codec, type Format, type Tuning, Z_FINISH, Z_NO_FLUSH } from "../system/deflate.ts";
import { asBuffer, toBytes } from "./buffer/buffer.ts";
import { withCallback } from "./callbacks.ts";
import { Transform } from "./stream.ts";

interface Options extends Tuning {
  flush?: number;
  finishFlush?: number;
  maxOutputLength?: number;
}

type Done = (error?: unknown) => void;

const constants = {
  Z_NO_FLUSH,
  Z_PARTIAL_FLUSH: 1,
  Z_SYNC_FLUSH: 2,
  Z_FULL_FLUSH: 3,
  Z_FINISH,
  Z_BLOCK: 5,
  Z_OK: 0,
  Z_STREAM_END: 1,
  Z_NEED_DICT: 2,
  Z_ERRNO: -1,
  Z_STREAM_ERROR: -2,
  Z_DATA_ERROR: -3,
  Z_MEM_ERROR: -4,
  Z_BUF_ERROR: -5,
  Z_NO_COMPRESSION: 0,
  Z_BEST_SPEED: 1,
  Z_BEST_COMPRESSION: 9,
  Z_DEFAULT_COMPRESSION: -1,
  Z_DEFAULT_STRATEGY: 0,
  Z_FILTERED: 1,
  Z_HUFFMAN_ONLY: 2,
  Z_RLE: 3,
  Z_FIXED: 4,
  Z_DEFAULT_WINDOWBITS: 15,
  Z_DEFAULT_MEMLEVEL: 8,
  Z_DEFAULT_CHUNK: 16 << 10,
};

const KINDS: Record<string, [compresses: boolean, Format]> = {
  Deflate: [true, "deflate"],
  DeflateRaw: [true, "raw"],
  Gzip: [true, "gzip"],
  Inflate: [false, "deflate"],
  InflateRaw: [false, "raw"],
  Gunzip: [false, "gzip"],
  Unzip: [false, "auto"],
};

/** An empty chunk that stands for a call of `flush`, and so keeps its place among the writes. */
const flushes = new WeakMap<object, number>();

class Zlib extends Transform {
  readonly _handle = { close(): void {} };
  readonly params = absent("zlib's params", "give the level when the stream is made");
  readonly #codec: Codec;
  readonly #options: Options;
  /** Goes on with the output, once the reader wants more of it. */
  #resume: (() => void) | undefined;

  constructor(codec: Codec, options: Options) {
    super({ ...options, flush: undefined });
    this.#codec = codec;
    this.#options = options;
  }

  get bytesWritten(): number {
    return this.#codec.bytesRead;
  }

  /** `flush(kind?, callback?)` */
  flush(...values: Loose[]): void {
    const marker = asBuffer(new Uint8Array());
    flushes.set(marker, typeof values[0] === "number" ? values[0] : constants.Z_FULL_FLUSH);
    this.write(marker, values.find((value) => typeof value === "function"));
  }

  reset(): void {
    this.#codec.reset();
  }

  close(done?: Done): void {
    if (done) this.once("close", done);
    this.destroy();
  }

  /** Node does not document this or `_handle`, but minizlib, and so tar, is built on the two. */
  _processChunk(chunk: Uint8Array, flush: number): unknown {
    return convert(this.#codec, chunk, { ...this.#options, finishFlush: flush });
  }

  _transform(chunk: Uint8Array, _encoding: string, done: Done): void {
    this.#emit(
      this.#codec.push(chunk, flushes.get(chunk) ?? this.#options.flush ?? Z_NO_FLUSH),
      done,
    );
  }

  _flush(done: Done): void {
    this.#emit(this.#codec.push(new Uint8Array(), this.#options.finishFlush ?? Z_FINISH), done);
  }

  _read(size: number): void {
    const resume = this.#resume;
    this.#resume = undefined;
    if (resume) resume();
    else super._read(size);
  }

  #emit(pieces: Iterator<Uint8Array>, done: Done): void {
    while (true) {
      let next: IteratorResult<Uint8Array>;
      try {
        next = pieces.next();
      } catch (error) {
        return done(error);
      }
      if (next.done) return done();
      if (!this.push(next.value)) return void (this.#resume = () => this.#emit(pieces, done));
    }
  }
}

function convert(codec: Codec, data: unknown, { finishFlush, maxOutputLength }: Options): unknown {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of codec.push(toBytes(data, undefined, "buffer"), finishFlush ?? Z_FINISH)) {
    if ((size += piece.length) > (maxOutputLength ?? Infinity)) {
      const message = `Cannot create a Buffer larger than ${maxOutputLength} bytes`;
      throw coded(new RangeError(message), "ERR_BUFFER_TOO_LARGE");
    }
    pieces.push(piece);
  }
  return asBuffer(concatenate(pieces));
}

/** For each value of a byte, its remainder by the polynomial of ISO 3309. */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, remainder) => {
  for (let bit = 0; bit < 8; bit++) remainder = remainder >>> 1 ^ (remainder & 1 ? 0xedb88320 : 0);
  return remainder;
});

function crc32(data: unknown, previous = 0): number {
  return ~toBytes(data).reduce(
    (crc, byte) => CRC_TABLE[(crc ^ byte) & 0xff]! ^ crc >>> 8,
    ~previous,
  ) >>> 0;
}

const zlib: Record<string, unknown> = {
  ...constants,
  constants,
  crc32,
  ...absentMembers(
    "zlib",
    `BrotliCompress BrotliDecompress createBrotliCompress createBrotliDecompress brotliCompress
     brotliDecompress brotliCompressSync brotliDecompressSync`,
    "use gzip or deflate",
  ),
};

for (const [name, [compresses, format]] of Object.entries(KINDS)) {
  const codec = (options?: Options): Codec => new Codec(compresses, format, options);
  const atOnce = (data: unknown, options: Options = {}) => convert(codec(options), data, options);
  const Class = class extends Zlib {
    constructor(options: Options = {}) {
      super(codec(options), options);
    }
  };
  const verb = name[0]!.toLowerCase() + name.slice(1);
  zlib[name] = Object.defineProperty(Class, "name", { value: name });
  zlib[`create${name}`] = (options?: Options) => new Class(options);
  zlib[`${verb}Sync`] = atOnce;
  zlib[verb] = withCallback(atOnce);
}

export default zlib;
