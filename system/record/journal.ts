// What passes between a machine and the outside, in the terms that a recording keeps.
//
// Under the virtual clock a run follows from its settings and from three things: the arrivals, how
// long each idle stretch lasted, and what the outside devices answered. A journal sees them all.
// Deeds are not needed to repeat a run; they are kept to find where a replay first differs.

import type { WindowSize } from "../../hw/devices/serial_wire.ts";
import type { Controls } from "../instrument.ts";

/** How a call to an outside device ended. */
export interface Outcome {
  value?: unknown;
  error?: { code?: string | number; message: string; detail?: string };
  /** What it changed in the memory that it was lent, by the field of the lease. */
  written?: Record<string, { offset: number; bytes: Uint8Array }>;
  /** It has not ended: a `finished` arrival with this number will say how. */
  later?: number;
}

/** An event from outside. It enters the machine between two steps. */
export type Arrival =
  /** One character for each byte. */
  | { kind: "typed"; text: string }
  | { kind: "break" }
  | { kind: "modem"; window?: WindowSize; clearToSend: boolean }
  | { kind: "finished"; call: number; outcome: Outcome }
  | { kind: "stop"; status: number };

export interface Journal {
  /** In a replay the outside is not asked. */
  readonly replaying: boolean;
  attach(controls: Controls): void;
  /**
   * The machine did something that can be seen: `who` `what`, such as "sosh[1]" "calls file.open".
   * `digest` stands for the data involved, and `show` puts that into words.
   */
  did(who: string, what: string, digest: number, show: () => string): void;
  /** What enters the machine after `steps` steps, given what has `arrived`. */
  admit(steps: number, arrived: Arrival[]): Arrival[];
  /** The machine is idle. `passTime` lets time pass as it does without a journal. */
  idle(passTime: () => Promise<void> | void): Promise<void> | void;
  /** The outcome of the device call that `did` has just told of. `ask` makes the real call. */
  answer(ask: () => Outcome): Outcome;
  close(steps: number, status: number): void;
}
