// Faults, as the messages that the kernel sends on a thread's behalf. The thread goes on when the
// message is answered; if the answer is a failure, or nobody handles the fault, it is suspended.
//
// A handler serves any of these methods in a protocol of its own.

import {
  bool,
  call,
  int,
  oneOf,
  pointer,
  protocol,
  string,
  u32,
  u64,
  uint,
  word,
} from "./protocol.ts";

export const FaultKind = { page: 1, exception: 2, interrupted: 3, crashed: 4, timeout: 5 } as const;

export const Faults = protocol("faults", {
  /**
   * A page is missing, or mapped without the right or the access flag. With `leased`, a server's
   * copy of `length` bytes met it: answering with a failure fails that copy, not the thread.
   */
  pageFault: call(
    {
      address: pointer,
      access: oneOf(["read", "write", "execute"]),
      cause: oneOf(["translation", "permission", "accessFlag"]),
      pc: word,
      leased: bool,
      length: uint,
    },
    {},
    { fault: FaultKind.page },
  ),

  /** Any other exception: an undefined instruction, `brk`, a misaligned access. */
  exception: call({ esr: u32, address: word, pc: pointer }, {}, { fault: FaultKind.exception }),

  /**
   * The thread was about to run after `interrupt`. If it is just back from `svc #0`, `trap` is that
   * call's number and `argument` its first argument, since x0 now holds the result; else -1.
   */
  interrupted: call({ trap: int, argument: u64, pc: pointer }, {}, {
    fault: FaultKind.interrupted,
  }),

  /** A worker threw, filled its heap or stuck. It cannot go on. */
  crashed: call({ reason: string(940) }, {}, { fault: FaultKind.crashed }),

  /** The budget ran out. `badge` is the context's; `consumed` is in nanoseconds. */
  timeout: call({ badge: uint, consumed: uint }, {}, { fault: FaultKind.timeout }),
});
