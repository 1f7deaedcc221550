// Works out what a folder was asked in a recording of version 1, which has only a CRC-32 of each
// request. A CRC can be run backwards over the fields that follow a path, which leaves the CRC of
// the path alone, and that serves as its name. The numbers of a read are found by trying.

import { Buffer } from "node:buffer";
import type { Values } from "../../../../libsos/abi/codec.ts";
import { withRoom, withValue } from "../../digest.ts";
import type { DeviceCall } from "../history.ts";
import type { KnownBytes } from "../known_bytes.ts";

/** The buffers that SOS 0.1.0 lent for a listing or a read, and for a link's target. */
const STEP_BYTES = 256 << 10;
const LINK_BYTES = 4096;
const PAGE_BYTES = 4096;
/** A read at no likely place is looked for this far from each end of its file. */
const SEARCH_BYTES = 1 << 20;

const POLYNOMIAL = 0xedb88320;

/** The sum that becomes `sum` when `text` is added. */
function without(sum: number, text: string): number {
  let state = ~sum;
  for (const byte of Buffer.from(text).reverse()) {
    for (let bit = 0; bit < 8; bit++) {
      state = state < 0 ? (state ^ POLYNOMIAL) << 1 | 1 : state << 1;
    }
    state ^= byte;
  }
  return ~state >>> 0;
}

function isJson(text: Buffer): boolean {
  try {
    return Boolean(JSON.parse(text.toString()));
  } catch {
    return false;
  }
}

/**
 * What a link may point to, the likeliest first, given the bytes of its target that are `known`. The
 * buffer that holds the others was last used for the link's own path, or for an earlier target.
 */
export function targetGuesses(known: KnownBytes, length: number, earlier: string[]): string[] {
  return earlier.map((text) => {
    const guess = Buffer.alloc(length);
    guess.write(text);
    known.copyTo(0, guess);
    return guess.toString();
  });
}

/** What the requests are worked out from. */
export interface Known {
  /** Whether a file has been seen at the path with this CRC. */
  exists(path: number): boolean;
  /** The size of the file that a token stands for, as it was last seen. */
  sizeOf(token: number): number;
}

export class Version1 {
  /** Where the last read of each open file ended. The latest to be used comes last. */
  readonly #ends = new Map<number, number>();
  readonly #rooms = new Set([STEP_BYTES]);
  /** The path of a listing that has more to come. */
  #listing: number | undefined;
  /** The latest answer of `list` to each request, and to any. */
  readonly #listings = new Map<number | "any", Uint8Array>();

  constructor(private readonly known: Known) {}

  /** The same call as version 2 has it, with a CRC for each path. */
  upgrade(call: DeviceCall): DeviceCall {
    const upgraded = { ...call, request: this.#requestOf(call) };
    const { written, value } = call.outcome;
    if (call.method !== "list" || !written?.into || !value) return upgraded;
    const bytes = this.#wholeListing(call, (value as { length: number }).length);
    return { ...upgraded, outcome: { value, written: { into: { offset: 0, bytes } } } };
  }

  /** The bytes that an answer lacks were in the server's buffer already, from an earlier answer. */
  #wholeListing({ digest, outcome }: DeviceCall, length: number): Uint8Array {
    const { offset, bytes } = outcome.written!.into!;
    const text = [digest, "any" as const].map((earlier) => {
      const guess = Buffer.alloc(length);
      guess.set(this.#listings.get(earlier)?.subarray(0, length) ?? []);
      guess.write(length > 2 ? '[["' : "[]");
      if (length > 2) guess.write("]]", length - 2);
      guess.set(bytes, offset);
      return guess;
    }).find(isJson);
    if (!text) {
      throw new Error("the recording lacks part of a listing, so only SOS 0.1.0 can replay it");
    }
    this.#listings.set(digest, text).set("any", text);
    return text;
  }

  #requestOf({ method, digest, outcome }: DeviceCall): Values {
    const answer = (outcome.value ?? {}) as Values;
    if (method === "stat") return { path: without(digest, "0"), token: 0 };
    if (method === "readLink") return { path: without(digest, `${LINK_BYTES} bytes`) };
    if (method === "list") {
      const from = this.#listing === undefined ? 0 : 1;
      const path = this.#listing ?? without(digest, `0${STEP_BYTES} bytes`);
      this.#listing = answer.more ? path : undefined;
      return { path, from };
    }
    if (outcome.error) return {};
    if (method === "create") {
      const { mode } = answer.attributes as { mode: number };
      const type = mode & 0o100000 ? "file" : "directory";
      return { path: without(digest, `"${type}"${mode & 0o7777}`) };
    }
    if (method === "open") {
      this.#use(answer.token as number, 0);
      const paths = ["truefalse", "falsetrue", "truetrue"].map((how) => without(digest, how));
      return { path: paths.find((path) => this.known.exists(path)) };
    }
    if (method === "close") {
      this.#ends.delete(this.#ends.keys().find((token) => withValue(0, token) === digest)!);
    }
    return method === "readAt" && answer.count
      ? this.#findRead(digest, answer.count as number)
      : {};
  }

  #use(token: number, end: number): void {
    this.#ends.delete(token);
    this.#ends.set(token, end);
  }

  #findRead(digest: number, count: number): Values {
    for (const [token, position, rooms] of this.#guesses(count)) {
      const sum = withValue(withValue(0, token), position);
      for (const room of rooms) {
        if (withRoom(sum, room) !== digest) continue;
        if (room > count && room % 512 === 0) this.#rooms.add(room);
        this.#use(token, position + count);
        return { token, position, bytes: room };
      }
    }
    return {};
  }

  /** The likeliest first. A read that got less than it had room for ended at the file's end. */
  *#guesses(count: number): Generator<[token: number, position: number, rooms: Iterable<number>]> {
    const files = [...this.#ends].reverse().map(([token, end]) => {
      const last = Math.max(0, this.known.sizeOf(token) - count);
      return { token, last, likely: new Set([end, last, 0]) };
    });
    const usual = [count, count + 1, ...this.#rooms];
    for (const { token, likely } of files) for (const at of likely) yield [token, at, usual];
    for (const { token, last } of files) {
      for (let at = 0; at < last; at += PAGE_BYTES) yield [token, at, [count]];
    }
    const longer = Array.from(
      { length: Math.max(0, STEP_BYTES - count) },
      (_, more) => count + more,
    );
    for (const { token, last, likely } of files) {
      for (let at = 0; at < Math.min(last, SEARCH_BYTES); at++) {
        yield [token, at, [count]];
        yield [token, last - at, [count]];
      }
      for (const at of likely) yield [token, at, longer];
    }
  }
}
