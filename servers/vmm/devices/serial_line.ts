// The far end of the guest's UART. It queues what is typed, and gathers what is printed into runs,
// because passing on each character alone would cost more than the exit that brought it.

import { SILENCE, type UartWire } from "../../../hw/devices/serial_wire.ts";
import type { Ports } from "../ports.ts";

/** How much input waits for the guest, and how much output for a reader. */
export const MAX_WAITING_BYTES = 64 << 10;

const LINE_FEED = 0x0a;
const MAX_RUN_BYTES = 512;
/** Output with no line end, such as a prompt, is passed on after this many nanoseconds. */
const FLUSH_DELAY = 2e6;

export interface LineListener {
  printed(run: Uint8Array): void;
  /** The guest is ready for input, and none is waiting. */
  wantsInput(): void;
}

export class SerialLine implements UartWire {
  readonly interactive = true;
  readonly clearToSend = true;
  readonly window = undefined;
  readonly listeners: LineListener[] = [];
  #changed = (): void => {};
  #typed: number[] = [];
  #printed: number[] = [];
  #isFlushDue = false;

  constructor(private readonly after: Ports["after"]) {}

  /** How many more bytes may be typed. */
  get room(): number {
    return MAX_WAITING_BYTES - this.#typed.length;
  }

  type(bytes: Uint8Array): void {
    this.#typed.push(...bytes);
    this.#changed();
  }

  flush(): void {
    if (this.#printed.length === 0) return;
    const run = Uint8Array.from(this.#printed.splice(0));
    for (const listener of this.listeners) listener.printed(run);
  }

  connect(changed: () => void): void {
    this.#changed = changed;
  }

  /** The UART follows this with `receive`, which asks for input if there is none. */
  request(): void {}

  receive(): number {
    const byte = this.#typed.shift();
    if (byte !== undefined) return byte;
    for (const listener of this.listeners) listener.wantsInput();
    return SILENCE;
  }

  transmit(byte: number): void {
    const length = this.#printed.push(byte);
    if (byte === LINE_FEED || length === MAX_RUN_BYTES) return this.flush();
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    this.after(FLUSH_DELAY, () => {
      this.#isFlushDue = false;
      this.flush();
    });
  }
}
