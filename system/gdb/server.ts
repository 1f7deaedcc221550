// `--gdb`: holds an ELF program at its first instruction, and serves debuggers for it on a
// loopback port. When that process has ended, the next program to start takes its place.

import { Signal } from "../../libsos/linux/signals.ts";
import { describe } from "../../host/serial/queued_wire.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { UsageError } from "../units.ts";
import { Connection } from "./connection.ts";
import { Inferior, isStarting } from "./inferior.ts";
import { type Ending, Session } from "./session.ts";

const LOOPBACK = "127.0.0.1";

function listen(port: number): Deno.TcpListener {
  try {
    return Deno.listen({ hostname: LOOPBACK, port });
  } catch (error) {
    const inUse = error instanceof Deno.errors.AddrInUse;
    const cause = inUse ? "it is in use; choose another, or 0 for any" : describe(error);
    throw new UsageError(`--gdb: cannot listen on port ${port}: ${cause}`);
  }
}

export class GdbServer implements Instrument {
  readonly port: number;
  #controls!: Controls;
  #inferior: Inferior | undefined;
  #everHeld = false;
  /** Open only while there is a process. GDB retries a refused connection, but not a silent one. */
  #listener: Deno.TcpListener | undefined;
  #connection: Connection | undefined;
  #finished: Promise<unknown> = Promise.resolve();

  constructor(port: number) {
    const trial = listen(port);
    this.port = trial.addr.port;
    trial.close();
  }

  attach(controls: Controls): Observer {
    this.#controls = controls;
    return {
      holds: (thread) => (this.#inferior ?? this.#begin(thread))?.holds(thread) ?? false,
      entering: (thread) => this.#inferior?.entering(thread) ?? false,
      left: (thread, core, exception) => this.#inferior?.left(thread, core, exception) ?? false,
      sent: (thread, call, request) => this.#inferior?.sent(thread, call, request),
      invoked: () => this.#inferior?.breakpoints.lift(),
      stepped: () => this.#inferior?.stepped(),
    };
  }

  async close(status: number): Promise<void> {
    // A process that outlives its machine is as good as killed.
    this.#finish({ status, signal: Signal.SIGKILL });
    await this.#finished;
    if (this.#controls && !this.#everHeld) {
      this.#controls.log("--gdb: no ELF program was started, and GDB debugs no other kind");
    }
  }

  #begin(thread: Thread): Inferior | undefined {
    if (!isStarting(thread)) return undefined;
    const controls = this.#controls;
    const listener = this.#listener = listen(this.port);
    const inferior = this.#inferior = new Inferior(controls.kernel, thread);
    this.#everHeld = true;
    this.#accept(listener, () => new Session(controls, inferior)).catch(() => {});
    controls.connect(ProcessControl, "process").ended({ pid: inferior.pid })
      .then((ending) => this.#finish(ending), () => {});
    controls.log(`${thread.name} waits for GDB: target remote ${LOOPBACK}:${this.port}`);
    return inferior;
  }

  async #accept(listener: Deno.TcpListener, begin: () => Session): Promise<void> {
    for await (const stream of listener) {
      if (this.#connection) {
        stream.close();
        continue;
      }
      const connection = this.#connection = new Connection(stream, begin);
      connection.closed.then(() => {
        if (this.#connection === connection) this.#connection = undefined;
      });
    }
  }

  #finish(ending: Ending): void {
    this.#inferior?.breakpoints.clear();
    this.#listener?.close();
    this.#finished = Promise.all([this.#finished, this.#connection?.end(ending)]);
    this.#inferior = this.#listener = this.#connection = undefined;
  }
}
