// The console's wire behind the gate. The UART sees a copy of the far end that changes only when
// the gate admits an arrival.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import type { Host } from "../../hw/host.ts";
import { MemoryWire } from "../../host/serial/memory_wire.ts";
import { QueuedWire } from "../../host/serial/queued_wire.ts";
import { BREAK, type SerialWire, SILENCE, type WindowSize } from "../../hw/devices/serial_wire.ts";
import { CONSOLE } from "./format.ts";
import type { Gate } from "./gate.ts";
import type { Arrival } from "./journal.ts";

export interface LineState {
  interactive: boolean;
  window?: WindowSize;
  clearToSend: boolean;
}

const SHOWN_OUTPUT = 80;

export class GatedWire extends QueuedWire {
  readonly interactive: boolean;
  /** The far end's state as last reported to the gate. */
  #reported: string;
  /** Input is waiting at the gate. */
  #coming = false;
  /** Of the present step. */
  #printed: number[] = [];

  constructor(private readonly far: SerialWire, line: LineState, private readonly gate: Gate) {
    super();
    this.interactive = line.interactive;
    this.window = line.window;
    this.clearToSend = line.clearToSend;
    this.#reported = JSON.stringify([line.window, line.clearToSend]);
  }

  override open(host: Host): void {
    const { far, gate } = this;
    far.open({ virtual: true, wake: () => host.wake(), hold: (work) => gate.hold(work) });
    if (gate.replaying) return;
    far.connect(() => this.#look());
    this.#look();
  }

  override request(): void {
    if (!this.inputWaiting && !this.#coming && !this.gate.replaying) this.far.request();
  }

  override transmit(byte: number): void {
    this.#printed.push(byte);
    this.far.transmit(byte);
  }

  take(arrival: Arrival & { kind: "typed" | "break" | "modem" }): void {
    if (arrival.kind === "modem") {
      this.window = arrival.window;
      this.clearToSend = arrival.clearToSend;
      return this.notify();
    }
    this.#coming = false;
    this.enqueue(arrival.kind === "break" ? BREAK : Buffer.from(arrival.text, "latin1"));
  }

  /** Whether the step printed something that host code may be waiting for. */
  endStep(): boolean {
    if (this.#printed.length === 0) return false;
    const bytes = Buffer.from(this.#printed);
    this.#printed = [];
    const show = (): string => JSON.stringify(bytes.toString("utf8", 0, SHOWN_OUTPUT));
    this.gate.journal?.did(CONSOLE, "prints", crc32(bytes), show);
    this.gate.journal?.printed?.(bytes);
    return this.far instanceof MemoryWire;
  }

  /** Output goes straight to the far end. */
  protected deliver(): void {}

  #look(): void {
    const { far, gate } = this;
    const { window, clearToSend } = far;
    const state = JSON.stringify([window, clearToSend]);
    if (state !== this.#reported) gate.arrive({ kind: "modem", window, clearToSend });
    this.#reported = state;
    for (let next = BREAK; next === BREAK;) {
      const bytes: number[] = [];
      while ((next = far.receive()) >= 0) bytes.push(next);
      const text = Buffer.from(bytes).toString("latin1");
      if (text !== "") gate.arrive({ kind: "typed", text });
      if (next !== SILENCE) gate.arrive({ kind: "break" });
      this.#coming ||= text !== "" || next !== SILENCE;
    }
  }
}
