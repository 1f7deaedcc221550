// A copy of a large memory, most of which was never written.

import { Buffer } from "node:buffer";

const BLOCK_BYTES = 64 << 10;
const ZEROS = new Uint8Array(BLOCK_BYTES);

/** The blocks that are not all zero, by their offsets. */
function* usedBlocks(memory: Uint8Array): Generator<[number, Uint8Array]> {
  for (let at = 0; at < memory.length; at += BLOCK_BYTES) {
    const block = memory.subarray(at, at + BLOCK_BYTES);
    if (Buffer.compare(block, ZEROS.subarray(0, block.length)) !== 0) yield [at, block];
  }
}

/** Returns the function that makes `memory` what it is now. */
export function snapshot(memory: Uint8Array): () => void {
  const copies = Array.from(usedBlocks(memory), ([at, block]) => ({ at, bytes: block.slice() }));
  return () => {
    for (const [, block] of usedBlocks(memory)) block.fill(0);
    for (const { at, bytes } of copies) memory.set(bytes, at);
  };
}
