// The vDSO: a small shared library in every Linux program's memory, as in vdso(7). The C library
// finds it through the auxiliary vector, and calls it to read the clocks without a system call.
//
// The counter CNTVCT_EL0 gives the nanoseconds since boot, and nobody can set the wall clock. So the
// library needs only the time of boot, and never changes.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { PROGRAM_HEADER_SIZE } from "../../../libsos/elf/tables.ts";
import { Layout } from "../../../libsos/protocol/pager_control.ts";
import { concat, encode, ints, MILLISECOND, SECOND, words } from "../support/bytes.ts";

/** Above the stack and the page for returning from signal handlers. */
export const VDSO_ADDRESS = Layout.stackTop + 2 * PAGE_SIZE;

/** Any clock but REALTIME, MONOTONIC, their RAW and COARSE forms, BOOTTIME and TAI takes the call. */
const CLOCK_GETTIME = [
  0x71002c1f, //       cmp   w0, #11
  0x54000268, //       b.hi  trap
  0x52811e62, //       mov   w2, #0x8f3         a bit for each of those clocks
  0x1ac02442, //       lsr   w2, w2, w0
  0x36000202, //       tbz   w2, #0, trap
  0xd53be043, //       mrs   x3, cntvct_el0
  0xd2800004, //       mov   x4, #0
  0x52810422, //       mov   w2, #0x821         a bit for each of them that is a wall clock
  0x1ac02442, //       lsr   w2, w2, w0
  0x36000082, //       tbz   w2, #0, split
  0x58000404, //       ldr   x4, bootSeconds
  0x58000425, //       ldr   x5, bootNanoseconds
  0x8b050063, //       add   x3, x3, x5
  0x58000425, // split ldr   x5, second
  0x9ac50866, //       udiv  x6, x3, x5
  0x9b058cc3, //       msub  x3, x6, x5, x3
  0x8b0400c6, //       add   x6, x6, x4
  0xa9000c26, //       stp   x6, x3, [x1]
  0xd2800000, //       mov   x0, #0
  0xd65f03c0, //       ret
  0xd2800e28, // trap  mov   x8, #113
  0xd4000001, //       svc   #0
  0xd65f03c0, //       ret
];

/** Asking for the time zone, or not for the time, takes the call. */
const GETTIMEOFDAY = [
  0xb40001e0, //       cbz   x0, trap
  0xb50001c1, //       cbnz  x1, trap
  0xd53be043, //       mrs   x3, cntvct_el0
  0x58000204, //       ldr   x4, bootSeconds
  0x58000225, //       ldr   x5, bootNanoseconds
  0x8b050063, //       add   x3, x3, x5
  0x58000225, //       ldr   x5, second
  0x9ac50866, //       udiv  x6, x3, x5
  0x9b058cc3, //       msub  x3, x6, x5, x3
  0x8b0400c6, //       add   x6, x6, x4
  0xd2807d05, //       mov   x5, #1000
  0x9ac50863, //       udiv  x3, x3, x5
  0xa9000c06, //       stp   x6, x3, [x0]
  0xd2800000, //       mov   x0, #0
  0xd65f03c0, //       ret
  0xd2801528, // trap  mov   x8, #169
  0xd4000001, //       svc   #0
  0xd65f03c0, //       ret
  0xd503201f, //       nop                      aligns the three numbers that follow
];

const FUNCTIONS = { __kernel_clock_gettime: CLOCK_GETTIME, __kernel_gettimeofday: GETTIMEOFDAY };
const LIBRARY_NAME = "linux-vdso.so.1";

/** Where each part starts, both in the file and in memory. */
const At = {
  segments: 0x40,
  dynamic: 0xb0,
  hash: 0x120,
  symbols: 0x138,
  names: 0x180,
  code: 0x200,
} as const;
const SYMBOL_SIZE = 24;
const Segment = { load: 1, dynamic: 2, readable: 4, executable: 1 } as const;
const Tag = { end: 0, hash: 4, names: 5, symbols: 6, namesSize: 10, symbolSize: 11, soname: 14 };
/** `st_info` of a global function, and a section number that says only that it is defined. */
const DEFINED_FUNCTION = 0x12 | 1 << 16;

function halfWords(...values: number[]): Uint8Array {
  return new Uint8Array(Uint16Array.from(values).buffer);
}

/** A 64-bit little-endian shared object for AArch64, with two segments and no sections. */
function fileHeader(): Uint8Array {
  const [sharedObject, aarch64, version] = [3, 183, 1];
  return concat([
    encode("\x7fELF\x02\x01\x01".padEnd(16, "\0")),
    halfWords(sharedObject, aarch64),
    ints(version),
    words(0, At.segments, 0),
    ints(0),
    halfWords(At.segments, PROGRAM_HEADER_SIZE, 2, 0, 0, 0),
  ]);
}

function segment(type: number, flags: number, start: number, size: number, align: number) {
  return concat([ints(type, flags), words(start, start, start, size, size, align)]);
}

/** The library's file, which is also its image in memory. */
export function buildVdso(epochMillis: number): Uint8Array {
  const names = ["", LIBRARY_NAME, ...Object.keys(FUNCTIONS), ""].join("\0");
  const code = concat([
    ints(...Object.values(FUNCTIONS).flat()),
    words(Math.floor(epochMillis / 1000), Math.floor(epochMillis % 1000 * MILLISECOND), SECOND),
  ]);
  const symbols = [new Uint8Array(SYMBOL_SIZE) as Uint8Array];
  let address: number = At.code;
  for (const [name, { length }] of Object.entries(FUNCTIONS)) {
    symbols.push(ints(names.indexOf(name), DEFINED_FUNCTION), words(address, 4 * length));
    address += 4 * length;
  }
  const dynamic = words(
    ...[Tag.soname, names.indexOf(LIBRARY_NAME), Tag.hash, At.hash],
    ...[Tag.names, At.names, Tag.namesSize, names.length],
    ...[Tag.symbols, At.symbols, Tag.symbolSize, SYMBOL_SIZE],
    ...[Tag.end, 0],
  );

  const file = new Uint8Array(At.code + code.length);
  const segments = [
    segment(Segment.load, Segment.readable | Segment.executable, 0, file.length, PAGE_SIZE),
    segment(Segment.dynamic, Segment.readable, At.dynamic, dynamic.length, 8),
  ];
  file.set(fileHeader());
  file.set(concat(segments), At.segments);
  file.set(dynamic, At.dynamic);
  // One bucket and three symbols. The bucket leads to symbol 1, and that one to symbol 2.
  file.set(ints(1, 3, 1, 0, 2, 0), At.hash);
  file.set(concat(symbols), At.symbols);
  file.set(encode(names), At.names);
  file.set(code, At.code);
  return file;
}
