// A source of random bytes: the key stream of AES-256, so that the same seed gives the same run.

import process from "node:process";

const COUNTER_BYTES = 16;

export class EntropyDevice {
  #cipher: { update(data: Uint8Array): Uint8Array } | undefined;

  /** `seed` is eight 32-bit words. */
  constructor(private readonly seed: number[]) {}

  fill({ into }: { into: Uint8Array }): object {
    // Loaded at first use, since that takes longer than the rest of a boot's devices together.
    this.#cipher ??= process.getBuiltinModule("node:crypto").createCipheriv(
      "aes-256-ctr",
      new Uint8Array(Uint32Array.from(this.seed).buffer),
      new Uint8Array(COUNTER_BYTES),
    );
    into.set(this.#cipher.update(new Uint8Array(into.length)));
    return {};
  }
}
