// What a tracer, a recorder or a debugger is to a machine, and what it may ask of the machine.

import type { Kernel } from "../kernel/kernel.ts";
import type { Observer } from "../kernel/debug/observer.ts";
import type { Methods, Protocol } from "../libsos/abi/protocol.ts";
import type { AsyncClient } from "../libsos/ipc/async_client.ts";
import type { MachineParts } from "./operate/parts.ts";

export interface Controls {
  kernel: Kernel;
  parts: MachineParts;
  /** A client of a server, for calls from the host. */
  connect<Declared extends Methods>(
    protocol: Protocol<Declared>,
    server: string,
  ): AsyncClient<Declared>;
  /** Says something in SOS's own voice. */
  log(line: string): void;
  /** Flushes files, and then powers off. */
  windDown(status: number): void;
  powerOff(status: number): void;
}

export interface Instrument {
  /** Called once, before the machine runs. */
  attach(controls: Controls): Observer;
  /** The machine is being stopped from outside, and is about to flush its files. */
  stopping?(): void;
  /** The machine is off, or will never start. An error makes the run one in which SOS failed. */
  close(status: number): void | Promise<void>;
}
