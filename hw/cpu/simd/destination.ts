/** Where an Advanced SIMD instruction puts its result, and how it reports saturation. */

import { type Emitter, i32, type V128, v128 } from "../code/mod.ts";
import { Fpsr } from "../float/exact/status.ts";
import { joinLowHalves, keepLow, unzip, VECTOR_BYTES } from "./shuffles.ts";

/** Operations always work on whole vectors. Only the low `bytes` count; the rest is dropped here. */
export class Destination {
  constructor(private readonly e: Emitter, private readonly d: number, readonly bytes: number) {}

  /** What the register held before. */
  get old(): V128 {
    return this.e.vector(this.d);
  }

  write(value: V128): void {
    this.e.setVector(this.d, keepLow(value, this.bytes));
  }

  /** Writes a result of half the size: to the upper half of the register if `Q` asks for it. */
  writeHalf(value: V128, Q: number): void {
    const upper = Q && this.bytes === VECTOR_BYTES;
    this.e.setVector(
      this.d,
      upper ? joinLowHalves(this.old, value) : keepLow(value, this.bytes / 2),
    );
  }

  /** Writes the low half of each wide lane, as lanes of `size`. */
  writeNarrowed(size: number, wide: V128, Q: number): void {
    const narrow = unzip(size, wide, v128.zero, 0);
    if (Q) this.writeHalf(narrow, Q);
    else this.e.setVector(this.d, narrow);
  }

  /** Sets FPSR.QC if any bit of `evidence` is set. */
  saturatedIf(evidence: V128): void {
    const { e } = this;
    // Raising a computed bit each time would chain all such instructions through FPSR in memory.
    e.when(i32.eqz(i32.and(e.fpsr(), Fpsr.saturated)), () => {
      e.when(v128.any_true(keepLow(evidence, this.bytes)), () => e.raiseFpsr(Fpsr.saturated));
    });
  }
}

/** The destination of an instruction that widens or narrows, whose narrow lanes fill `bytes`. */
export function wideDestination(e: Emitter, d: number, bytes: number): Destination {
  return new Destination(e, d, Math.min(2 * bytes, VECTOR_BYTES));
}
