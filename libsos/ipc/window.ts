// The window is the part of a worker's buffer that it can lend. Data elsewhere is copied through
// it; data that was `borrow`ed from it in the first place is not copied at all.

import { WINDOW_BYTES, WINDOW_START } from "../abi/buffer.ts";
import type { Lend } from "../abi/codec.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { port } from "../worker/port.ts";
import "./boot.ts"; // Reads the boot information out of the window before anything overwrites it.

const SMALLEST_ORDER = 8;

/** Blocks are powers of two, kept by order once released, until none is in use. */
let free: number[][] = [];
let top = WINDOW_START;
let inUse = 0;

function orderOf(size: number): number {
  return Math.max(SMALLEST_ORDER, 32 - Math.clz32(Math.max(size, 1) - 1));
}

/** `size` bytes of the window, holding whatever was there last. `release` them afterwards. */
export function borrow(size: number): Uint8Array {
  const order = orderOf(size);
  let address = free[order]?.pop();
  if (
    size > WINDOW_BYTES ||
    (address === undefined && top + (1 << order) > WINDOW_START + WINDOW_BYTES)
  ) {
    throw new Failure(
      Errno.ENOBUFS,
      `cannot lend ${size} more bytes; ${WINDOW_BYTES} is the most at once`,
    );
  }
  if (address === undefined) {
    address = top;
    top += 1 << order;
  }
  inUse++;
  return new Uint8Array(port.buffer, address, size);
}

/** Takes back exactly what `borrow` returned. */
export function release(block: Uint8Array): void {
  if (--inUse > 0) {
    (free[orderOf(block.length)] ??= []).push(block.byteOffset);
  } else {
    if (free.length > 0) free = [];
    top = WINDOW_START;
  }
}

/** The data that one call lends. */
export class Loans {
  #staged: { data: Uint8Array; block: Uint8Array; written: boolean }[] | undefined;

  readonly lend: Lend = (data, access) => {
    if (data.length === 0) return WINDOW_START;
    if (data.buffer === port.buffer) return data.byteOffset;
    const block = borrow(data.length);
    // Also for a write: the server may fill only a part, and the rest must come back unchanged.
    block.set(data);
    (this.#staged ??= []).push({ data, block, written: access !== "read" });
    return block.byteOffset;
  };

  settle(): void {
    if (!this.#staged) return;
    for (const { data, block, written } of this.#staged) {
      if (written) data.set(block);
      release(block);
    }
    this.#staged = undefined;
  }
}
