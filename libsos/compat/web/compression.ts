// `CompressionStream` and `DecompressionStream`.

import { viewBytes } from "../bytes.ts";
import { absence, coded, describeClass } from "../support.ts";
import { Codec, type Format, Z_FINISH, Z_NO_FLUSH } from "../system/deflate.ts";
import { StreamPair } from "./streams.ts";

const FORMATS = new Map<string, Format>([
  ["deflate", "deflate"],
  ["deflate-raw", "raw"],
  ["gzip", "gzip"],
]);

function transformer(compresses: boolean, name: string): Transformer<BufferSource, Uint8Array> {
  if (name === "brotli") throw absence("Brotli", "use gzip or deflate");
  const format = FORMATS.get(name);
  if (format === undefined) {
    throw coded(new TypeError(`"${name}" is not a compression format`), "ERR_INVALID_ARG_VALUE");
  }
  const codec = new Codec(compresses, format);
  function push(input: Uint8Array, flush: number, output: TransformStreamDefaultController): void {
    try {
      for (const piece of codec.push(input, flush)) output.enqueue(piece);
    } catch (cause) {
      throw new TypeError(`corrupt ${name} stream: ${(cause as Error).message}`, { cause });
    }
  }
  return {
    transform: (chunk, output) => push(viewBytes(chunk), Z_NO_FLUSH, output),
    flush: (output) => push(new Uint8Array(), Z_FINISH, output),
  };
}

export class CompressionStream extends StreamPair<BufferSource, Uint8Array> {
  constructor(format: string) {
    super(transformer(true, format));
  }
}
describeClass(CompressionStream);

export class DecompressionStream extends StreamPair<BufferSource, Uint8Array> {
  constructor(format: string) {
    super(transformer(false, format));
  }
}
describeClass(DecompressionStream);
