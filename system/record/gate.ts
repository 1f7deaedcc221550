// The one way into a machine under the virtual clock.
//
// Whatever happens outside waits here, and enters after the next step or in place of idle time. So
// it has a place in the run that does not depend on the host's timing within a step, and a replay
// can put it there again. The machine stands still while it waits for input that it asked for.

import { crc32 } from "node:zlib";
import { Holds } from "../../hw/holds.ts";
import type { SerialWire } from "../../hw/devices/serial_wire.ts";
import type { DeviceEntry } from "../../kernel/boot.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Message } from "../../libsos/abi/message.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { showAnswer, showValue } from "../show.ts";
import { GatedDevices } from "./gated_devices.ts";
import { GatedWire, type LineState } from "./gated_wire.ts";
import type { Arrival, Journal } from "./journal.ts";

export interface GateOptions {
  wire: SerialWire;
  /** How the far end of the console looks at power-on. */
  line: LineState;
  journal?: Journal;
  /** Idle time passes at the host's pace instead of being skipped, for a person at a terminal. */
  paced?: boolean;
}

function digestOf(message: Message): number {
  return crc32(message.bytes.subarray(0, 8 * message.length));
}

export class Gate implements Instrument {
  /** What the UART is to be connected to. */
  readonly wire: GatedWire;
  readonly journal: Journal | undefined;
  readonly #devices: GatedDevices = new GatedDevices(this);
  readonly #paced: boolean;
  readonly #holds = new Holds();
  #controls!: Controls;
  #arrived: Arrival[] = [];
  #steps = 0;
  #stopping = false;

  constructor({ wire, line, journal, paced = false }: GateOptions) {
    this.journal = journal;
    this.#paced = paced;
    this.wire = new GatedWire(wire, line, this);
  }

  get replaying(): boolean {
    return this.journal?.replaying ?? false;
  }

  attach(controls: Controls): Observer {
    const { kernel } = this.#controls = controls;
    const { journal } = this;
    journal?.attach(controls);
    kernel.board.onSleep = (deadline) => this.#sleep(deadline);
    const stepped = (): void => {
      this.#steps++;
      // Host code that waits for some output answers it before the machine goes on.
      if (this.wire.endStep()) kernel.pause();
      this.#admit();
    };
    if (!journal) return { stepped };
    return {
      stepped,
      sent({ name, outgoing }, { method }, request) {
        const what = `calls ${method.protocol}.${method.name}`;
        journal.did(name, what, digestOf(outgoing), () => showValue(request));
      },
      answered({ name }, call, answer) {
        const what = `gets the answer to ${call.method.protocol}.${call.method.name}`;
        journal.did(name, what, digestOf(answer), () => showAnswer(call, answer));
      },
    };
  }

  /** Puts an outside device behind the gate. Any other is returned as it is. */
  device(name: string, entry: DeviceEntry): DeviceEntry {
    if (!entry.outside) return entry;
    return this.#devices.wrap(name, this.journal?.standIn?.(name, entry) ?? entry);
  }

  arrive(arrival: Arrival): void {
    this.#arrived.push(arrival);
    this.#controls.kernel.board.wake();
  }

  /** The machine stands still until `work` settles, or until it is told to stop. */
  hold(work: Promise<unknown>): void {
    this.#controls.kernel.board.hold(this.#holds.add(work));
  }

  /** A stop from outside. It does not wait for input that may never come. */
  stop(status: number): void {
    this.#stopping = true;
    this.#holds.end();
    if (this.replaying) this.#controls.powerOff(status);
    else this.arrive({ kind: "stop", status });
  }

  close(status: number): void {
    // A replay that was stopped from outside has not gone wrong by ending early.
    if (!(this.replaying && this.#stopping)) this.journal?.close(this.#steps, status);
  }

  async #sleep(deadline: number): Promise<void> {
    if (this.#arrived.length > 0) deadline = this.#controls.kernel.counter.now();
    const passTime = (until: number): Promise<void> | void => this.#passTime(until);
    await (this.journal ? this.journal.idle(deadline, passTime) : passTime(deadline));
    this.#admit();
  }

  async #passTime(deadline: number): Promise<void> {
    const { board, counter } = this.#controls.kernel;
    if (this.#arrived.length > 0) return;
    if (!this.#paced) return await board.passTime(deadline);
    const [now, hostNow] = [counter.now(), performance.now()];
    await board.wait(deadline - now);
    const waited = Math.round((performance.now() - hostNow) * 1e6);
    counter.set(Math.max(now, Math.min(deadline, now + waited)));
  }

  #admit(): void {
    const arrived = this.#arrived;
    if (arrived.length === 0 && !this.replaying) return;
    if (arrived.length > 0) this.#arrived = [];
    for (const arrival of this.journal?.admit(this.#steps, arrived) ?? arrived) {
      if (arrival.kind === "stop") this.#controls.windDown(arrival.status);
      else if (arrival.kind === "finished") {
        this.#devices.finish(arrival.call, arrival.outcome);
        // The kernel hears of it through a promise, which needs a turn of the event loop.
        this.#controls.kernel.pause();
      } else this.wire.take(arrival);
    }
  }
}
