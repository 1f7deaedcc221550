// Cuts the bytes of a connection into heads and pieces of bodies. Nothing is read until it is asked
// for, so a pipelined request simply waits here.

import { type Bytes, decodeLatin1 } from "../../bytes.ts";
import { type Fields, type Framing, HttpError, parseFields } from "./head.ts";

export const MAX_HEAD_BYTES = 64 << 10;
/** A chunk's size and its extensions. */
const MAX_CHUNK_LINE_BYTES = 4096;

const CR = 0x0d;
const LF = 0x0a;
const NOTHING: Bytes = new Uint8Array();
const CHUNK_LINE = /^0*([\da-f]{1,12})(?:[\t ]*;[\t -~\x80-\xff]*)?$/i;

type Part = "none" | "sized" | "untilClose" | "chunkSize" | "chunk" | "chunkEnd" | "trailers";

const badChunk = (why: string): HttpError => new HttpError(why, "HPE_INVALID_CHUNK_SIZE");

export class MessageReader {
  /** Those of the last body. */
  trailers: Fields = [];
  #input = NOTHING;
  /** How much of the input has been searched for the end of a head. */
  #searched = 0;
  #part: Part = "none";
  /** What is left of a sized body or a chunk. */
  #remaining = 0;

  constructor(private readonly maxHeadBytes: number = MAX_HEAD_BYTES) {}

  get buffered(): number {
    return this.#input.length;
  }

  get inBody(): boolean {
    return this.#part !== "none";
  }

  get endsAtClose(): boolean {
    return this.#part === "untilClose";
  }

  push(bytes: Bytes): void {
    if (this.#input.length === 0) return void (this.#input = bytes);
    const joined = new Uint8Array(this.#input.length + bytes.length);
    joined.set(this.#input);
    joined.set(bytes, this.#input.length);
    this.#input = joined;
  }

  /** Takes all that has not been read. */
  takeRest(): Bytes {
    return this.#take(this.#input.length);
  }

  /** The lines of the next head, once all have arrived. Empty lines may come before it. */
  readHead(): string[] | undefined {
    while (this.#skipEmptyLine());
    // Such as the start of a TLS handshake, which would otherwise wait for an end of line.
    if (this.#input[0]! < 0x20 && this.#input[0] !== CR) {
      throw new HttpError("this is not plain HTTP", "HPE_INVALID_METHOD");
    }
    return this.#readLines();
  }

  beginBody(framing: Framing): void {
    if (this.trailers.length > 0) this.trailers = [];
    if (typeof framing === "string") {
      this.#part = framing === "chunked" ? "chunkSize" : "untilClose";
    } else {
      this.#part = framing > 0 ? "sized" : "none";
      this.#remaining = framing;
    }
  }

  /** The next piece of the body. If there is none, `inBody` says whether more is to come. */
  readBody(): Bytes | undefined {
    while (this.#input.length > 0) {
      switch (this.#part) {
        case "none":
          return undefined;
        case "untilClose":
          return this.takeRest();
        case "sized":
        case "chunk": {
          const piece = this.#take(Math.min(this.#remaining, this.#input.length));
          this.#remaining -= piece.length;
          if (this.#remaining === 0) this.#part = this.#part === "chunk" ? "chunkEnd" : "none";
          return piece;
        }
        case "chunkEnd":
          if (this.#input.length < 2) return undefined;
          if (!this.#skipEmptyLine()) throw badChunk("a chunk is longer than its size");
          this.#part = "chunkSize";
          break;
        case "chunkSize":
          if (!this.#readChunkSize()) return undefined;
          break;
        case "trailers": {
          const lines = this.#skipEmptyLine() ? [] : this.#readLines();
          if (lines === undefined) return undefined;
          this.trailers = parseFields(lines, 0);
          this.#part = "none";
        }
      }
    }
    return undefined;
  }

  #take(count: number): Bytes {
    const input = this.#input;
    this.#searched = 0;
    this.#input = count === input.length ? NOTHING : input.subarray(count);
    return count === input.length ? input : input.subarray(0, count);
  }

  #skipEmptyLine(): boolean {
    const isEmpty = this.#input[0] === CR && this.#input[1] === LF;
    if (isEmpty) this.#take(2);
    return isEmpty;
  }

  #readChunkSize(): boolean {
    const end = this.#input.subarray(0, MAX_CHUNK_LINE_BYTES).indexOf(LF);
    if (end < 0 && this.#input.length < MAX_CHUNK_LINE_BYTES) return false;
    const match = this.#input[end - 1] === CR &&
      CHUNK_LINE.exec(decodeLatin1(this.#take(end + 1).subarray(0, -2)));
    if (!match) throw badChunk("a chunk's size is malformed");
    this.#remaining = parseInt(match[1]!, 16);
    this.#part = this.#remaining > 0 ? "chunk" : "trailers";
    return true;
  }

  /** The lines up to an empty one. */
  #readLines(): string[] | undefined {
    const input = this.#input;
    const limit = Math.min(input.length, this.maxHeadBytes);
    for (let at = this.#searched; at < limit; at++) {
      if (input[at] !== LF) continue;
      if (input[at - 1] !== CR) throw new HttpError("a line must end in CR LF", "HPE_CR_EXPECTED");
      if (input[at - 2] === LF) {
        const lines = decodeLatin1(this.#take(at + 1)).split("\r\n");
        lines.length -= 2;
        return lines;
      }
    }
    if (limit === this.maxHeadBytes) {
      throw new HttpError(`the head is longer than ${limit} bytes`, "HPE_HEADER_OVERFLOW", 431);
    }
    this.#searched = limit;
    return undefined;
  }
}
