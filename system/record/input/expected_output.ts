// Follows a replay's output through the recorded one. A recording has only a checksum of each piece
// of output, and another version of SOS may cut the same bytes into other pieces. So a piece is
// found by trying each length.

import { crc32 } from "node:zlib";

export class ExpectedOutput {
  /** How many of the recorded pieces have come. */
  pieces = 0;
  /** Their length in all. */
  bytes = 0;
  #sum = 0;
  #unmatched = 0;

  constructor(private readonly checksums: number[]) {}

  /** Whether all of the recorded output has come, and nothing else. */
  get isSame(): boolean {
    return this.pieces === this.checksums.length && this.#unmatched === 0;
  }

  add(output: Uint8Array): void {
    // Most pieces are cut as they were.
    if (this.#takes(crc32(output, this.#sum), output.length)) return;
    for (let at = 0; at < output.length; at++) {
      const sum = crc32(output.subarray(at, at + 1), this.#sum);
      if (this.#takes(sum, 1)) continue;
      this.#sum = sum;
      this.#unmatched++;
    }
  }

  #takes(sum: number, length: number): boolean {
    if (sum !== this.checksums[this.pieces]) return false;
    this.pieces++;
    this.bytes += this.#unmatched + length;
    this.#sum = this.#unmatched = 0;
    return true;
  }
}
