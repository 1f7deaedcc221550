// What passes between a machine and the outside, in the terms that a recording keeps.
//
// Under the virtual clock a run follows from its settings and from three things: the arrivals, how
// long each idle stretch lasted, and what the outside devices answered. A journal sees them all.
// Deeds are not needed to repeat a run; they are kept to find where a replay first differs.

import type { WindowSize } from "../../hw/devices/serial_wire.ts";
import type { DeviceEntry } from "../../kernel/boot.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import type { Fields } from "../../libsos/abi/description.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import type { Controls } from "../instrument.ts";

/** How a call to an outside device ended. */
export interface Outcome {
  /**
   * What was asked. Memory that was lent for writing is given by its length. A path and a call to
   * the NFS server are kept whole, and other data by its CRC-32.
   */
  request?: Values;
  value?: unknown;
  error?: { code?: string | number; message: string; detail?: string };
  /** What it wrote into the memory that it was lent, by the field of the lease. */
  written?: Record<string, { offset: number; bytes: Uint8Array }>;
  /** It has not ended: a `finished` arrival with this number will say how. */
  later?: number;
}

/** The fields that lend memory for writing. */
export function writableFields(fields: Fields): string[] {
  return Object.keys(fields).filter((name) => {
    const declared = fields[name]!;
    const field = declared.kind === "optional" ? declared.inner : declared;
    return field.kind === "lease" && field.access === "write";
  });
}

/** What the device threw. */
export function errorFrom(error: NonNullable<Outcome["error"]>): unknown {
  if (typeof error.code === "number") return new Failure(error.code, error.detail ?? "");
  return Object.assign(new Error(), error);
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
  /** The console printed `bytes`, which `did` has just told of. */
  printed?(bytes: Uint8Array): void;
  /** A device that takes the place of an outside one. */
  standIn?(name: string, entry: DeviceEntry): DeviceEntry;
  /** What enters the machine after `steps` steps, given what has `arrived`. */
  admit(steps: number, arrived: Arrival[]): Arrival[];
  /** The machine is idle until `deadline`. `passTime` lets time pass as it does without a journal. */
  idle(deadline: number, passTime: (until: number) => Promise<void> | void): Promise<void> | void;
  /** The outcome of the device call that `did` has just told of. `ask` makes the real call. */
  answer(ask: () => Outcome): Outcome;
  close(steps: number, status: number): void;
}
