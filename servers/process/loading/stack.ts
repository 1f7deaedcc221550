// The stack that a Linux program starts with. From the top down:
//
//   1 KiB      zeros, but for the address of the IPC buffer in the eighth word from the top
//   1 KiB      the IPC buffer, which here costs no frame and no region of its own
//   strings    the arguments, the environment, the file's name, the platform, 16 random bytes
//   vectors    argc, argv, 0, envp, 0, the auxiliary vector      <- sp, a multiple of 16

import { encode, setWord, viewOf } from "../support/bytes.ts";

/** The keys of the auxiliary vector. */
export const Aux = {
  programHeaders: 3,
  programHeaderSize: 4,
  programHeaderCount: 5,
  pageSize: 6,
  interpreterBase: 7,
  flags: 8,
  entry: 9,
  user: 11,
  effectiveUser: 12,
  group: 13,
  effectiveGroup: 14,
  platform: 15,
  hardware: 16,
  ticks: 17,
  secure: 23,
  random: 25,
  hardware2: 26,
  fileName: 31,
  vdso: 33,
  minimumSignalStack: 51,
} as const;

export interface StackContents {
  args: readonly Uint8Array[];
  env: readonly Uint8Array[];
  fileName: Uint8Array;
  random: Uint8Array;
  /** Without the entries that point into the stack. */
  auxiliary: [key: number, value: number][];
}

/** How far below the top the IPC buffer starts. */
export const IPC_BUFFER_DEPTH = 2048;
const POINTER_DEPTH = 64;
const PLATFORM = encode("aarch64");

/** The bytes from the stack pointer up to `top`. */
export function buildStack(top: number, contents: StackContents): Uint8Array {
  const { args, env } = contents;
  const strings = [...args, ...env, contents.fileName, PLATFORM, contents.random];
  const stringBytes = strings.reduce((sum, text) => sum + text.length + 1, 0);
  const stringsStart = top - IPC_BUFFER_DEPTH - stringBytes;
  let next = stringsStart;
  const addresses = strings.map((text) => (next += text.length + 1) - text.length - 1);
  const [fileName, platform, random] = addresses.slice(-3) as [number, number, number];
  const vectors = [
    args.length,
    ...addresses.slice(0, args.length),
    0,
    ...addresses.slice(args.length, -3),
    0,
    ...contents.auxiliary.flat(),
    ...[Aux.random, random, Aux.fileName, fileName, Aux.platform, platform, 0, 0],
  ];
  const pointer = Math.floor((stringsStart - vectors.length * 8) / 16) * 16;
  const stack = new Uint8Array(top - pointer);
  const view = viewOf(stack);
  vectors.forEach((value, index) => setWord(view, index * 8, value));
  strings.forEach((text, index) => stack.set(text, addresses[index]! - pointer));
  setWord(view, stack.length - POINTER_DEPTH, top - IPC_BUFFER_DEPTH);
  return stack;
}
