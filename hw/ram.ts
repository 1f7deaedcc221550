/**
 * Physical memory. It lives in a WebAssembly memory, after the processor's own state, so the views
 * here have a `byteOffset`: take `subarray`s of them and never index their `buffer`.
 */

import { PAGE_BITS, PAGE_SIZE, RAM_START } from "./cpu/layout.ts";

const WASM_PAGE_SIZE = 1 << 16;

/** The most RAM that fits in a 32-bit WebAssembly memory. */
export const MAX_RAM_SIZE = 2 ** 32 - WASM_PAGE_SIZE - RAM_START;

export class Ram {
  /** Index 0 is physical address 0 in each view. They are never detached. */
  readonly bytes: Uint8Array;
  readonly words: Uint32Array;
  readonly view: DataView;

  /** For the processor: the whole memory, and its size in WebAssembly pages. */
  readonly memory: WebAssembly.Memory;
  readonly memoryPages: number;
  /** For the processor: not zero for each frame whose changes it must hear of. */
  readonly holdsCode: Uint8Array;
  onCodeChanged: (frame: number) => void = () => {};

  constructor(readonly size: number) {
    if (!(size > 0 && size <= MAX_RAM_SIZE && size % PAGE_SIZE === 0)) {
      throw new RangeError(
        `RAM size ${size} is not a multiple of ${PAGE_SIZE} between 1 page and ${MAX_RAM_SIZE}`,
      );
    }
    this.memoryPages = Math.ceil((RAM_START + size) / WASM_PAGE_SIZE);
    this.memory = new WebAssembly.Memory({ initial: this.memoryPages, maximum: this.memoryPages });
    const buffer = this.memory.buffer;
    this.bytes = new Uint8Array(buffer, RAM_START, size);
    this.words = new Uint32Array(buffer, RAM_START, size / Uint32Array.BYTES_PER_ELEMENT);
    this.view = new DataView(buffer, RAM_START, size);
    this.holdsCode = new Uint8Array(size / PAGE_SIZE);
  }

  /** Whoever writes RAM from outside the processor calls this, so that no stale code runs. */
  changed(physical: number, length: number): void {
    if (length <= 0) return;
    const last = (physical + length - 1) >>> PAGE_BITS;
    for (let frame = physical >>> PAGE_BITS; frame <= last; frame++) {
      if (this.holdsCode[frame]) this.onCodeChanged(frame);
    }
  }
}
