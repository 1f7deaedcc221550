/** The eight-bit floating-point immediate of FMOV. */

import type { Format } from "./exact/format.ts";

/** A sign, three bits for an exponent from -3 to 4, and four bits of fraction. */
export function expandImmediate(format: Format, immediate: number): bigint {
  const exponent = ((immediate >> 4 & 7) ^ 4) - 3;
  const fraction = BigInt(immediate & 15) * (format.hidden >> 4n);
  return format.signed(immediate >= 0x80, format.powerOfTwo(exponent) | fraction);
}
