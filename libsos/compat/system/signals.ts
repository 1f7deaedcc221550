// Listening for signals. A worker cannot run a handler in the middle of its code, so a signal that
// has listeners is blocked, and read from a `signalfd` between two tasks.

import { SYSTEM_CALLS } from "../../abi/buffer.ts";
import { Errno, Failure } from "../../abi/errno.ts";
import { connect } from "../../ipc/client.ts";
import { Open, Poll, viewOf } from "../../linux/file.ts";
import { Signal } from "../../linux/signals.ts";
import { linux } from "../../program/calls.ts";
import { read } from "../../program/descriptors.ts";
import type { Task } from "../../program/loop/hooks.ts";
import { soon } from "../../program/loop/loop.ts";
import { ProcessLinux, SIGNAL_RECORD_BYTES } from "../../protocol/process.ts";
import { whenReady } from "./readiness.ts";

const SIGSET_BYTES = 8;
const SIGACTION_BYTES = 32;
const SIG_IGN = 1;
const Mask = { block: 0, unblock: 1 } as const;

const manager = connect(ProcessLinux, SYSTEM_CALLS);
const listeners = new Map<number, Set<Task>>();
let fd = -1;
let giveUpWaiting: (() => void) | undefined;

/** The number of a name such as "SIGINT", if it is one. */
export function signalNumber(name: unknown): number | undefined {
  return Object.hasOwn(Signal, name as string) ? Signal[name as keyof typeof Signal] : undefined;
}

function setOf(signals: Iterable<number>): Uint8Array {
  const set = new Uint8Array(SIGSET_BYTES);
  for (const signal of signals) set[(signal - 1) >> 3]! |= 1 << ((signal - 1) & 7);
  return set;
}

function takePending(): void {
  const record = new Uint8Array(SIGNAL_RECORD_BYTES);
  try {
    while (read(fd, record) > 0) {
      listeners.get(viewOf(record).getUint32(0, true))?.forEach((listener) => soon(listener));
    }
  } catch (error) {
    if (!(error instanceof Failure && error.code === Errno.EAGAIN)) throw error;
  }
}

function keepWaiting(): void {
  giveUpWaiting?.();
  if (listeners.size === 0) return;
  giveUpWaiting = whenReady(fd, Poll.in, () => {
    takePending();
    keepWaiting();
  });
}

function changeMask(how: number, signal: number): void {
  manager.rt_sigprocmask({ how, mask: setOf([signal]), old: 0, size: SIGSET_BYTES });
  const flags = Open.nonBlocking | Open.closeOnExec;
  const sigmask = setOf(listeners.keys());
  fd = linux.signalfd4({ fd, sigmask, sigsetsize: SIGSET_BYTES, flags }).result;
  keepWaiting();
}

/** A listener takes the place of the signal's default action. It does not keep a program going. */
export function addSignalListener(signal: number, listener: Task): void {
  if (signal === Signal.SIGKILL || signal === Signal.SIGSTOP) {
    throw new TypeError("SIGKILL and SIGSTOP cannot be listened for");
  }
  const isFirst = !listeners.has(signal);
  listeners.set(signal, (listeners.get(signal) ?? new Set<Task>()).add(listener));
  if (isFirst) changeMask(Mask.block, signal);
}

export function removeSignalListener(signal: number, listener: Task): void {
  const others = listeners.get(signal);
  if (!others?.delete(listener) || others.size > 0) return;
  takePending(); // One that came while it had a listener must not end the program now.
  listeners.delete(signal);
  changeMask(Mask.unblock, signal);
}

export function ignoreSignal(signal: number): void {
  const action = new Uint8Array(SIGACTION_BYTES);
  action[0] = SIG_IGN;
  manager.rt_sigaction({ signal, action, old: 0, size: SIGSET_BYTES });
}
