// What a differential case is: a few instructions, a starting state, and the memory around them.
// guest.c has the same layout and addresses.

export const PAGE_SIZE = 4096;
/** One page, readable and executable. Apart from the case it holds zeros, which are undefined. */
export const CODE_ADDRESS = 0x3_5a6c_0000;
/** The case sits mid-page, so that short branches either way land on an undefined word. */
export const ENTRY_OFFSET = 0x800;
export const MAX_INSTRUCTIONS = 31;
/** Two pages, readable and writable, with nothing mapped on either side. */
export const DATA_ADDRESS = CODE_ADDRESS + 2 * PAGE_SIZE;
export const DATA_SIZE = 2 * PAGE_SIZE;

/** Indexes of `State.x` after x0 to x30. */
export const SP = 31, PC = 32, THREAD_POINTER = 33;
/** Indexes of `State.status`. */
export const NZCV = 0, FPCR = 1, FPSR = 2;
export const STATE_SIZE = 800;

/** Every register that EL0 can see. */
export class State {
  readonly x: BigUint64Array;
  readonly status: Uint32Array;
  readonly vectors: Uint8Array;

  constructor(readonly bytes: Uint8Array = new Uint8Array(STATE_SIZE)) {
    this.x = new BigUint64Array(bytes.buffer, bytes.byteOffset, 34);
    this.status = new Uint32Array(bytes.buffer, bytes.byteOffset + 272, 3);
    this.vectors = bytes.subarray(288, STATE_SIZE);
  }
}

export interface Case {
  words: readonly number[];
  state: State;
}

/** A case always ends in an exception: at the latest, on the undefined word that follows it. */
export type Ending = "undefined" | "breakpoint" | "misaligned" | "abort";

export interface Outcome {
  ending: Ending;
  faultAddress: bigint;
  state: State;
  /** The doublewords of data that changed, by their offset. */
  stores: Map<number, bigint>;
}

/** What the data pages hold when each case starts. */
export function initialData(): Uint8Array {
  const words = new Uint32Array(DATA_SIZE / 4);
  let value = 1;
  for (let index = 0; index < words.length; index++) {
    value = Math.imul(value ^ (value >>> 15), 0x2c1b3c6d) + index;
    words[index] = value;
  }
  return new Uint8Array(words.buffer);
}
