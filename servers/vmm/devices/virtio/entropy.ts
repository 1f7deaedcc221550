// The virtio entropy device: section 5.4 of the specification. It fills what it is given.

import type { VirtioDevice } from "./mmio.ts";
import type { Request } from "./queue.ts";

/** The device may give less than the guest asks for. */
const MAX_BYTES = 4096;

export class VirtioEntropy implements VirtioDevice {
  readonly name = "entropy device";
  readonly id = 4;
  readonly features = 0;
  readonly configuration: number[] = [];

  constructor(private readonly fillRandom: (into: Uint8Array) => void) {}

  serve({ writable }: Request): number {
    const bytes = new Uint8Array(Math.min(writable.length, MAX_BYTES));
    this.fillRandom(bytes);
    writable.write(0, bytes);
    return bytes.length;
  }
}
