// Signals as the manager keeps them: their actions, their `siginfo_t`, and sets of them.

import {
  defaultAction,
  FIRST_REAL_TIME_SIGNAL,
  LAST_SIGNAL,
  Signal,
} from "../../../libsos/linux/signals.ts";
import { Kept, KeptSet } from "../recovery/kept.ts";
import { setWord, viewOf } from "../support/bytes.ts";
import type { IntervalTimer } from "../time/interval_timer.ts";

export const MASK_BYTES = 8;
export const INFO_BYTES = 128;

/** How a server asks for an interrupted call to be made again. No program sees these. */
export const Restart = {
  /** Unless a handler without SA_RESTART ran. */
  ifAllowed: 512,
  always: 513,
  /** Only if no handler ran. */
  ifUnhandled: 514,
} as const;

export const Handler = { default: 0, ignore: 1 } as const;

export const ActionFlag = {
  noChildStop: 1,
  noChildWait: 2,
  info: 4,
  exposeTagBits: 0x800,
  restorer: 0x0400_0000,
  onStack: 0x0800_0000,
  restart: 0x1000_0000,
  noDefer: 0x4000_0000,
  resetHandler: 0x8000_0000,
} as const;

export interface Action {
  readonly handler: number;
  readonly flags: number;
  readonly restorer: number;
  readonly mask: bigint;
}

export const DEFAULT_ACTION: Action = { handler: Handler.default, flags: 0, restorer: 0, mask: 0n };

const BITS = Array.from({ length: LAST_SIGNAL + 1 }, (_, signal) => (1n << BigInt(signal)) >> 1n);

export function bit(signal: number): bigint {
  return BITS[signal]!;
}

export function has(mask: bigint, signal: number): boolean {
  return (mask & BITS[signal]!) !== 0n;
}

function maskOf(...signals: number[]): bigint {
  return signals.reduce((mask, signal) => mask | bit(signal), 0n);
}

export const UNBLOCKABLE: bigint = maskOf(Signal.SIGKILL, Signal.SIGSTOP);
export const STOPPING: bigint = maskOf(
  ...Object.values(Signal).filter((signal) => defaultAction(signal) === "stop"),
);
const SYNCHRONOUS = maskOf(
  Signal.SIGSEGV,
  Signal.SIGBUS,
  Signal.SIGILL,
  Signal.SIGTRAP,
  Signal.SIGFPE,
);

export function effectOf(signal: number, action: Action): "ignore" | "handle" | "stop" | "end" {
  if (action.handler === Handler.ignore) return "ignore";
  return action.handler === Handler.default ? defaultAction(signal) : "handle";
}

/** Values of `si_code`. */
export const Code = {
  user: 0,
  kernel: 0x80,
  timer: -2,
  thread: -6,
  exited: 1,
  killed: 2,
  stopped: 5,
  continued: 6,
  unmapped: 1,
  forbidden: 2,
  misaligned: 1,
  noBacking: 2,
  illegalOpcode: 1,
  breakpoint: 1,
} as const;

/** Byte offsets in a `siginfo_t`. Which apply depends on the signal and its code. */
export const InfoField = {
  signal: 0,
  error: 4,
  code: 8,
  pid: 16,
  user: 20,
  status: 24,
  userTicks: 32,
  address: 16,
  timer: 16,
  overrun: 20,
  value: 24,
} as const;

export interface SignalInfo {
  readonly signal: number;
  /** The `siginfo_t`. */
  readonly bytes: Uint8Array;
  /** The POSIX timer that sent it. */
  readonly timer?: IntervalTimer;
}

export function infoOf(signal: number, code: number, pid = 0, user = 0, status = 0): SignalInfo {
  const bytes = new Uint8Array(INFO_BYTES);
  const view = viewOf(bytes);
  view.setInt32(InfoField.signal, signal, true);
  view.setInt32(InfoField.code, code, true);
  view.setInt32(InfoField.pid, pid, true);
  view.setInt32(InfoField.user, user, true);
  view.setInt32(InfoField.status, status, true);
  return { signal, bytes };
}

export function faultInfo(signal: number, code: number, address: number): SignalInfo {
  const info = infoOf(signal, code);
  setWord(viewOf(info.bytes), InfoField.address, address);
  return info;
}

/** Signals that wait to be delivered. A real-time signal queues; any other waits only once. */
export class PendingSignals extends Kept {
  mask = 0n;
  private readonly queue = new KeptSet<SignalInfo>();

  get size(): number {
    return this.queue.size;
  }

  add(info: SignalInfo): void {
    // A timer's signal is its own, and waits beside another of the same number.
    if (info.signal < FIRST_REAL_TIME_SIGNAL && has(this.mask, info.signal) && !info.timer) return;
    this.queue.add(info);
    this.mask |= bit(info.signal);
  }

  /** The next signal among `allowed`: one that a fault raises, else the lowest. */
  take(allowed: bigint): SignalInfo | undefined {
    let choice = this.mask & allowed;
    if (choice === 0n) return undefined;
    if (choice & SYNCHRONOUS) choice &= SYNCHRONOUS;
    const signal = BITS.indexOf(choice & -choice);
    const [info, another] = this.queue.values().filter((info) => info.signal === signal);
    this.queue.delete(info!);
    if (!another) this.mask &= ~bit(signal);
    info!.timer?.taken(info!);
    return info;
  }

  discard(signals: bigint): void {
    while (this.take(signals));
  }
}
