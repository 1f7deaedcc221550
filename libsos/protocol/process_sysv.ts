// System V IPC, which the process manager serves. `shmdt` goes straight to the pager.

import { call, cint, cuint, i64, long, pointer, protocol, u64, word } from "../abi/protocol.ts";

const result = { result: long };
const operations = { id: cint, operations: pointer, count: cuint };

export const ProcessSysv = protocol("process.sysv", {
  /** Finds or makes a message queue. */
  msgget: call({ key: cint, flags: cint }, result, { trap: 186 }),
  /** Reads, changes or removes a queue. */
  msgctl: call({ id: cint, command: cint, buffer: pointer }, result, { trap: 187 }),
  /** Takes a message, and waits if there is none. */
  msgrcv: call({ id: cint, message: pointer, size: long, type: i64, flags: cint }, result, {
    trap: 188,
  }),
  /** Adds a message, and waits if the queue is full. */
  msgsnd: call({ id: cint, message: pointer, size: word, flags: cint }, result, { trap: 189 }),
  /** Finds or makes a set of semaphores. */
  semget: call({ key: cint, count: cint, flags: cint }, result, { trap: 190 }),
  /**
   * Reads, changes or removes a set. `argument` is a union of an address and an `int`, so it must
   * not be rounded. `memory` has no meaning: being a pointer, it lends the caller's memory.
   */
  semctl: call({ id: cint, number: cint, command: cint, argument: u64, memory: pointer }, result, {
    trap: 191,
  }),
  /** As `semop`, with a limit on the wait. */
  semtimedop: call({ ...operations, timeout: pointer }, result, { trap: 192 }),
  /** Waits until all the operations can be made, and makes them at once. */
  semop: call(operations, result, { trap: 193 }),
  /** Finds or makes a segment of shared memory. */
  shmget: call({ key: cint, size: word, flags: cint }, result, { trap: 194 }),
  /** Reads, changes, locks or removes a segment. */
  shmctl: call({ id: cint, command: cint, buffer: pointer }, result, { trap: 195 }),
  /** Maps a segment. */
  shmat: call({ id: cint, address: word, flags: cint }, result, { trap: 196 }),
});
