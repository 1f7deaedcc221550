// The parts of a file, or of standard input, that a recording holds.
//
// Version 1 of the format kept only the bytes that a read changed in its buffer, so a read's first
// and last few may be missing. Those were in the buffer already. A replay runs the same program,
// which leaves the same bytes there, so `copyTo` leaves alone what it does not know.

const BLOCK_BYTES = 4096;

interface Block {
  bytes: Uint8Array;
  /** 1 for each byte that is known. */
  known: Uint8Array;
}

/** Each block that `bytes` would lie in: its number, the place in it, and the part that is there. */
function* blocksOf(position: number, bytes: Uint8Array): Generator<[number, number, Uint8Array]> {
  for (let done = 0; done < bytes.length;) {
    const [index, start] = [
      Math.floor((position + done) / BLOCK_BYTES),
      (position + done) % BLOCK_BYTES,
    ];
    yield [index, start, bytes.subarray(done, done += BLOCK_BYTES - start)];
  }
}

export class KnownBytes {
  readonly #blocks = new Map<number, Block>();

  set(position: number, bytes: Uint8Array): void {
    for (const [index, start, part] of blocksOf(position, bytes)) {
      const block = this.#blocks.get(index) ??
        { bytes: new Uint8Array(BLOCK_BYTES), known: new Uint8Array(BLOCK_BYTES) };
      this.#blocks.set(index, block);
      block.bytes.set(part, start);
      block.known.fill(1, start, start + part.length);
    }
  }

  copyTo(position: number, into: Uint8Array): void {
    for (const [index, start, part] of blocksOf(position, into)) {
      const block = this.#blocks.get(index);
      for (let at = 0; block && at < part.length; at++) {
        if (block.known[start + at]) part[at] = block.bytes[start + at]!;
      }
    }
  }

  /** Whether `bytes` could be what is at `position`. */
  agrees(position: number, bytes: Uint8Array): boolean {
    const merged = Uint8Array.from(bytes);
    this.copyTo(position, merged);
    return merged.every((byte, at) => byte === bytes[at]);
  }

  forgetFrom(position: number): void {
    for (const [index, { known }] of this.#blocks) {
      known.fill(0, Math.max(0, position - index * BLOCK_BYTES));
    }
  }
}
