// The files of /proc/PID whose text the pager writes.

import type { Manager } from "../manager.ts";
import type { Memory } from "../records/records.ts";

const FIRST_GUESS_BYTES = 16 << 10;
const MAX_TEXT_BYTES = 8 << 20;

/** `fill` gives the length of the whole text, which may be more than fitted. */
async function wholeText(
  fill: (into: Uint8Array) => Promise<{ length: number }>,
): Promise<Uint8Array> {
  for (let size = FIRST_GUESS_BYTES;;) {
    const into = new Uint8Array(size);
    const { length } = await fill(into);
    if (length <= size || size === MAX_TEXT_BYTES) return into.subarray(0, length);
    size = Math.min(length * 2, MAX_TEXT_BYTES);
  }
}

export function mapsOf(manager: Manager, { space }: Memory): Promise<Uint8Array> {
  return wholeText((into) => manager.pager.later.maps({ space, into }));
}

export function smapsOf(manager: Manager, { space }: Memory, rollup: boolean): Promise<Uint8Array> {
  return wholeText((into) => manager.spaces.later.smaps({ space, rollup, into }));
}
