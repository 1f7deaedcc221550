// The SOS system calls on files. A path is a pointer and a length, and ends at the first zero byte
// if it has one. The bare name `console` means /dev/console.

import { call, cint, long, pointer, protocol, tail, word } from "../abi/protocol.ts";

const path = { path: pointer, length: word };
const transfer = { fd: long, buffer: pointer, count: word };
const result = { result: long };

/** Byte offsets in `sos_stat_t`. Times are milliseconds since 1970. */
export const SosStat = { type: 0, mode: 4, size: 8, created: 16, accessed: 24, bytes: 32 } as const;
export const SosFileType = { file: 1, special: 2 } as const;
export const SosFileMode = { execute: 1, write: 2, read: 4 } as const;

export const FileSos = protocol("file.sos", {
  /** Reads at most `count` bytes, and returns how many. */
  read: call(transfer, result, { number: 0 }),
  /** Writes at most `count` bytes, and returns how many. */
  write: call(transfer, result, { number: 1 }),
  /** Opens a file with the flags of `open(2)`, creating it if it is missing. */
  open: call({ ...path, flags: cint }, result, { number: 2 }),
  /** Closes a file or a directory, and returns 0. */
  close: call({ fd: long }, result, { number: 3 }),
  /** Answers with a `sos_stat_t`. A directory or a device is `ST_SPECIAL`. */
  stat: call(path, { stat: tail(SosStat.bytes) }, { number: 4 }),
  /** Opens a directory. */
  opendir: call(path, result, { number: 1781 }),
  /**
   * Stores the name of entry `index`, cut to fit and ended by a zero, and returns its full length.
   * `.` and `..` are left out. Just past the last entry it returns 0; beyond that, ENOENT.
   */
  dirread: call({ fd: long, index: long, buffer: pointer, size: word }, result, { number: 1782 }),
});
