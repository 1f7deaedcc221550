/** Finds out whether the host's `relaxed_madd` rounds once, which WebAssembly leaves open. */

// deno-fmt-ignore
const PROBE = Uint8Array.of(
  0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0,
  1, 8, 1, 0x60, 3, 0x7c, 0x7c, 0x7c, 1, 0x7c,    // the type (f64, f64, f64) -> f64
  3, 2, 1, 0,                                     // one function of that type,
  7, 5, 1, 1, 0x66, 0, 0,                         // exported as "f":
  10, 22, 1, 20, 0,
  0x20, 0, 0xfd, 0x14,                            //   f64x2.splat of each parameter
  0x20, 1, 0xfd, 0x14,
  0x20, 2, 0xfd, 0x14,
  0xfd, 0x87, 0x02,                               //   f64x2.relaxed_madd
  0xfd, 0x21, 0,                                  //   f64x2.extract_lane 0
  0x0b,
);

function probe(): boolean {
  const { f } = new WebAssembly.Instance(new WebAssembly.Module(PROBE)).exports;
  const multiplyAdd = f as (a: number, b: number, c: number) => number;
  // The product is 1 - 2^-60, which rounds to 1 by itself.
  return multiplyAdd(1 + 2 ** -30, 1 - 2 ** -30, -1) !== 0;
}

export const HOST_FUSES: boolean = probe();
