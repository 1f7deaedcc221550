// The SOS system calls, as they are in C: each gives its result, or a negative error number.

import { SYSTEM_CALLS } from "../abi/buffer.ts";
import { Failure } from "../abi/errno.ts";
import { connect } from "../ipc/client.ts";
import { getLong, viewOf } from "../linux/file.ts";
import { FileSos, SosStat } from "../protocol/file_sos.ts";
import { Pager, PagerSos } from "../protocol/pager.ts";
import { ProcessSos } from "../protocol/process.ts";
import { TimerSos } from "../protocol/timer.ts";
import { CHUNK_BYTES, withBlock } from "./calls.ts";

export const O_RDONLY = 0;
export const O_WRONLY = 1;
export const O_RDWR = 2;
export const PROT_READ = 1;
export const PROT_WRITE = 2;
export const MAP_ANON = 0x20;
export const FM_EXEC = 1;
export const FM_WRITE = 2;
export const FM_READ = 4;
export const ST_FILE = 1;
export const ST_SPECIAL = 2;
export const N_NAME = 32;

/** `sos_stat_t`. Times are milliseconds since 1970. */
export interface Stat {
  type: number;
  fmode: number;
  size: number;
  ctime: number;
  atime: number;
}

/** `sos_process_t`: the size is in pages, and the start time in milliseconds since boot. */
export interface Process {
  pid: number;
  size: number;
  stime: number;
  command: string;
}

const ProcessAt = { pid: 0, size: 4, stime: 8, command: 12, bytes: 12 + N_NAME } as const;

const file = connect(FileSos, SYSTEM_CALLS);
const pager = connect(PagerSos, SYSTEM_CALLS);
const memory = connect(Pager, SYSTEM_CALLS);
const manager = connect(ProcessSos, SYSTEM_CALLS);
const timer = connect(TimerSos, SYSTEM_CALLS);

function orErrno<Result>(call: () => Result): Result | number {
  try {
    return call();
  } catch (error) {
    if (error instanceof Failure) return -error.code;
    throw error;
  }
}

const resultOf = (call: () => { result: number }): number => orErrno(() => call().result);

const named = (path: string) => ({ path, length: new TextEncoder().encode(path).length });

/** READ: the number of bytes put in `into`. */
export function read(fd: number, into: Uint8Array): number {
  return withBlock(Math.min(into.length, CHUNK_BYTES), (buffer) => {
    const count = resultOf(() => file.read({ fd, buffer, count: buffer.length }));
    if (count > 0) into.set(buffer.subarray(0, count));
    return count;
  });
}

/** WRITE: the number of bytes written, which may be fewer than were given. */
export function write(fd: number, data: Uint8Array | string): number {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  const buffer = bytes.subarray(0, CHUNK_BYTES);
  return resultOf(() => file.write({ fd, buffer, count: buffer.length }));
}

/** OPEN: a descriptor. A missing file is created. */
export function open(path: string, flags: number): number {
  return resultOf(() => file.open({ ...named(path), flags }));
}

/** CLOSE: 0. */
export function close(fd: number): number {
  return resultOf(() => file.close({ fd }));
}

/** STAT. */
export function stat(path: string): Stat | number {
  return orErrno(() => {
    const view = viewOf(file.stat(named(path)).stat);
    return {
      type: view.getUint32(SosStat.type, true),
      fmode: view.getUint32(SosStat.mode, true),
      size: view.getUint32(SosStat.size, true),
      ctime: getLong(view, SosStat.created),
      atime: getLong(view, SosStat.accessed),
    };
  });
}

/** OPENDIR: a descriptor. */
export function opendir(path: string): number {
  return resultOf(() => file.opendir(named(path)));
}

/** DIRREAD: the length of entry `index`'s name, which is put in `into`; 0 just past the last. */
export function dirread(fd: number, index: number, into: Uint8Array): number {
  return resultOf(() => file.dirread({ fd, index, buffer: into, size: into.length }));
}

/** MMAP: the address of a new region. `load` and `store` reach it. */
export function mmap(length: number, protection: number, flags: number = MAP_ANON): number {
  return resultOf(() => pager.mmap({ address: 0, length, protection, flags }));
}

/** MUNMAP: 1. */
export function munmap(address: number, length: number): number {
  return resultOf(() => pager.munmap({ address, length }));
}

/** BRK: the end of the heap, after moving it to `address` unless that is 0. */
export function brk(address = 0): number {
  return resultOf(() => pager.brk({ address }));
}

/** GROW_STACK: the pages that the stack now has. */
export function growStack(pages: number): number {
  return resultOf(() => pager.growStack({ pages }));
}

/** Shares pages with the other processes that share the same addresses: 0. */
export function shareVm(address: number, size: number, writable: boolean): number {
  return resultOf(() => pager.shareVm({ address, size, writable: Number(writable) }));
}

function inChunks(bytes: Uint8Array, move: (offset: number, piece: Uint8Array) => void): number {
  return orErrno(() => {
    for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES) {
      move(offset, bytes.subarray(offset, offset + CHUNK_BYTES));
    }
    return 0;
  });
}

/** Copies out of the program's address space, which JavaScript cannot point into: 0. */
export function load(address: number, bytes: Uint8Array): number {
  return inChunks(bytes, (offset, into) => memory.read({ address: address + offset, into }));
}

/** Copies into the program's address space: 0. */
export function store(address: number, bytes: Uint8Array): number {
  return inChunks(bytes, (offset, from) => memory.write({ address: address + offset, from }));
}

/** USLEEP: 1. */
export function usleep(microseconds: number): number {
  return resultOf(() => timer.usleep({ microseconds }));
}

/** TIMESTAMP: microseconds since boot. */
export function timestamp(): number {
  return resultOf(() => timer.timestamp());
}

/** MY_ID: the caller's process id. */
export function myId(): number {
  return resultOf(() => manager.myId());
}

/** PROC_NEW: the new process's id. */
export function procNew(path: string): number {
  return resultOf(() => manager.create(named(path)));
}

/** PROC_DEL: 1. */
export function procDel(pid: number): number {
  return resultOf(() => manager.delete({ pid }));
}

/** WAITPID: the id of the process that ended; for -1, any process. */
export function waitPid(pid: number): number {
  return resultOf(() => manager.wait({ pid }));
}

/** LIST_PROC: up to `most` processes. */
export function listProc(most = 512): Process[] | number {
  return orErrno(() =>
    withBlock(most * ProcessAt.bytes, (processes) => {
      const length = manager.list({ processes, count: most }).result;
      return Array.from({ length }, (_, index) => {
        const entry = processes.slice(index * ProcessAt.bytes, (index + 1) * ProcessAt.bytes);
        const view = viewOf(entry);
        return {
          pid: view.getInt32(ProcessAt.pid, true),
          size: view.getUint32(ProcessAt.size, true),
          stime: view.getUint32(ProcessAt.stime, true),
          command: new TextDecoder().decode(entry.subarray(ProcessAt.command)).split("\0")[0]!,
        };
      });
    })
  );
}
