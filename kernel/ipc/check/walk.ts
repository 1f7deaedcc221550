// One pass over a message, and what the checks of fields and of values share.
//
// A check is a generator that pauses whenever it has done a piece's worth of work. A long message is
// checked one piece in each step of the kernel. A short one nearly always takes only one.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Message } from "../../../libsos/abi/message.ts";
import { decodeText } from "../../../libsos/abi/values/text.ts";
import type { Bounds } from "../../../libsos/abi/values/types.ts";
import type { Carried } from "../../objects/sender.ts";

/** A visit is the work of checking one word or one small value. */
export const VISITS_PER_PIECE = 512;
/** Unions within unions can take exponential time, so a check gets only so many for each word. */
const MAX_VISITS_PER_WORD = 256;
const TEXT_BYTES_PER_VISIT = 16;

/** Why a value does not fit. It is returned and not thrown, because a union may try another type. */
export class Mismatch {
  /** The way to the value, innermost first. */
  readonly path: (string | number)[] = [];

  constructor(readonly why: string) {}

  within(key: string | number): this {
    this.path.push(key);
    return this;
  }

  toString(): string {
    // A failure's sentence is short, and must have room for its end.
    const path = this.path.toReversed().join(".");
    const shown = path.length > 200 ? `${path.slice(0, 100)}...${path.slice(-100)}` : path;
    return path ? `${shown}: ${this.why}` : this.why;
  }
}

export type Verdict = Mismatch | undefined;
export type Steps<Result = Verdict> = Generator<void, Result>;

export class Walk {
  /** The next word of a fixed layout. */
  at = 0;
  visits = 0;
  carried: Carried | undefined;
  readonly halves: Int32Array;
  readonly bytes: Uint8Array;
  readonly length: number;
  #pauseAt: number;

  constructor({ halves, bytes, length }: Message, firstPiece: number = VISITS_PER_PIECE) {
    this.#pauseAt = firstPiece;
    this.halves = halves;
    this.bytes = bytes;
    this.length = length;
  }

  hasWordsOf({ halves, length }: Message): boolean {
    let same = 0;
    // @bound 2 * MAX_WORDS: it is asked only of short messages
    while (same < 2 * length && halves[same] === this.halves[same]) same++;
    return length === this.length && same === 2 * length;
  }

  /** Counts one visit, for a check that cannot `yield`. False if the piece is over. */
  hasTime(): boolean {
    return ++this.visits < this.#pauseAt;
  }

  /** Counts work. True if the piece is over, and the check must `yield`. */
  visit(count: number = 1): boolean {
    if ((this.visits += count) < this.#pauseAt) return false;
    if (this.visits > MAX_VISITS_PER_WORD * Math.max(this.length, 120)) {
      throw new Failure(Errno.E2BIG, "it takes too long to check; use a discriminated union");
    }
    this.#pauseAt = this.visits + VISITS_PER_PIECE;
    return true;
  }
}

/** `what` begins the sentence, if the bounds are not on the value itself. */
export function checkBounds<Limit extends number | bigint>(
  value: Limit,
  { min, max, above, below }: Bounds<Limit>,
  what: string = "",
): Verdict {
  if (min !== undefined && value < min) return new Mismatch(`${what}must be at least ${min}`);
  if (max !== undefined && value > max) return new Mismatch(`${what}must be at most ${max}`);
  if (above !== undefined && value <= above) return new Mismatch(`${what}must be above ${above}`);
  if (below !== undefined && value >= below) return new Mismatch(`${what}must be below ${below}`);
  return undefined;
}

export function checkLength(length: number, bounds: Bounds): Verdict {
  return checkBounds(length, bounds, "its length ");
}

/** A code point takes one to four bytes, so the size of a text mostly shows that its length fits. */
export function surelyFits(bytes: number, { min = 0, max = Infinity }: Bounds): boolean {
  return bytes <= max && bytes >= 4 * min;
}

/** Checks the length of the text of `count` bytes from word `at` on, in code points as zod does. */
export function* checkText(walk: Walk, at: number, count: number, bounds: Bounds): Steps {
  const { bytes } = walk;
  const end = 8 * at + count;
  let length = 0;
  for (let from = 8 * at, to; from < end && length <= (bounds.max ?? Infinity); from = to) {
    to = Math.min(end, from + VISITS_PER_PIECE * TEXT_BYTES_PER_VISIT);
    // A piece ends between two characters.
    // @bound 3
    for (let more = 3; more > 0 && to < end && (bytes[to]! & 0xc0) === 0x80; more--) to++;
    const text = decodeText(bytes, from, to - from);
    length += text.length - (text.match(/[\ud800-\udbff][\udc00-\udfff]/g)?.length ?? 0);
    if (walk.visit(Math.ceil((to - from) / TEXT_BYTES_PER_VISIT))) yield;
  }
  return checkLength(length, bounds);
}
