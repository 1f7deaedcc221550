// The smallest AArch64 executables, so that tests of loading need no compiler.

export const TINY_BASE = 0x40_0000;
export const TINY_ENTRY = TINY_BASE + 64 + 56;

const SVC = 0xd400_0001;

/** `mov xN, #value` */
function move(register: number, value: number): number {
  return (0xd280_0000 | value << 5 | register) >>> 0;
}

/** One segment, readable and executable, that holds the whole file. */
export function tinyElf(instructions: number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(TINY_ENTRY - TINY_BASE + instructions.length * 4));
  const header = [0x464c457f, 0x010102, 0, 0, 183 << 16 | 2, 1, TINY_ENTRY, 0, 64, 0, 0, 0, 0];
  const sizes = [56 << 16 | 64, 64 << 16 | 1, 0];
  const size = view.byteLength;
  const segment = [1, 5, 0, 0, TINY_BASE, 0, TINY_BASE, 0, size, 0, size, 0, 4096, 0];
  [...header, ...sizes, ...segment, ...instructions]
    .forEach((word, index) => view.setUint32(index * 4, word, true));
  return new Uint8Array(view.buffer);
}

export function exitsWith(status: number): Uint8Array {
  return tinyElf([move(0, status), move(8, 94), SVC]);
}

/** Calls `ppoll` with nothing to wait for, again and again. */
export function waitsForEver(): Uint8Array {
  const backToStart = 0x17ff_fffa;
  return tinyElf([move(0, 0), move(1, 0), move(2, 0), move(3, 0), move(8, 73), SVC, backToStart]);
}
