// Drives the PL011 and its DMA engine.
//
// The engine counts what it has sent and received, in the rings' own memory. The driver counts what
// it has produced and consumed, in its state. The driver commits its counts before it tells the
// engine about them. So after a crash nothing is printed twice, and what was typed is still there.

import type { FarEnd } from "../recovery/state.ts";

export interface UartParts {
  registers: {
    read(request: { offset: number }): { value: number };
    write(request: { offset: number; value: number }): unknown;
  };
  dma: {
    transfer(request: { rings: Uint8Array; sendUntil: number; receiveUntil: number }): unknown;
  };
}

const Register = {
  flags: 0x18,
  lineControl: 0x2c,
  control: 0x30,
  interruptMask: 0x38,
  clearInterrupts: 0x44,
  dmaControl: 0x48,
  window: 0x100,
} as const;
const Flag = { dataSetReady: 1 << 1, busy: 1 << 3 } as const;
const Control = {
  enable: 1 << 0,
  transmit: 1 << 8,
  receive: 1 << 9,
  requestToSend: 1 << 11,
  automaticCts: 1 << 15,
} as const;
const Interrupt = { ring: 1 << 0, clearToSend: 1 << 1, receive: 1 << 4, timeout: 1 << 6 } as const;

const RUNNING = Control.enable | Control.transmit | Control.receive | Control.automaticCts;
const INTERRUPTS = Interrupt.ring | Interrupt.clearToSend | Interrupt.receive | Interrupt.timeout;
const EIGHT_BITS_WITH_FIFOS = 0x70;
const DMA_BOTH_WAYS = 0b11;

/** Set in a received character that stands for a break. */
export const BREAK = 1 << 10;
export const RING_LENGTH = 1 << 16;
const COUNTS_BYTES = 8;
export const RINGS_BYTES = COUNTS_BYTES + 3 * RING_LENGTH;
const SENT = 0;
const RECEIVED = 1;

export interface Counts {
  produced: number;
  consumed: number;
}

export class Uart {
  #parts: UartParts;
  #rings: Uint8Array;
  #engineCounts: Uint32Array;
  #transmitRing: Uint8Array;
  #receiveRing: Uint16Array;
  #counts: Counts;
  /** The FIFO may hold input, or have room for output. Only an interrupt makes these true. */
  #mayReceive = true;
  #maySend = true;
  #requested = false;

  static farEnd({ registers }: UartParts): FarEnd {
    if (!(registers.read({ offset: Register.flags }).value & Flag.dataSetReady)) return "script";
    return registers.read({ offset: Register.window }).value === 0 ? "lines" : "screen";
  }

  constructor(parts: UartParts, rings: Uint8Array, counts: Counts & { farEnd: FarEnd }) {
    this.#parts = parts;
    this.#rings = rings;
    this.#counts = counts;
    const { buffer, byteOffset } = rings;
    this.#engineCounts = new Uint32Array(buffer, byteOffset, 2);
    this.#transmitRing = new Uint8Array(buffer, byteOffset + COUNTS_BYTES, RING_LENGTH);
    this.#receiveRing = new Uint16Array(
      buffer,
      byteOffset + COUNTS_BYTES + RING_LENGTH,
      RING_LENGTH,
    );
    this.#write(Register.lineControl, EIGHT_BITS_WITH_FIFOS);
    this.#write(Register.dmaControl, DMA_BOTH_WAYS);
    this.#write(Register.interruptMask, INTERRUPTS);
    this.#write(
      Register.control,
      RUNNING | (counts.farEnd === "script" ? 0 : Control.requestToSend),
    );
  }

  /** Characters received and not yet consumed. */
  get unread(): number {
    return (this.#engineCounts[RECEIVED]! - this.#counts.consumed) >>> 0;
  }

  /** Bytes produced and not yet sent. */
  get unsent(): number {
    return (this.#counts.produced - this.#engineCounts[SENT]!) >>> 0;
  }

  get window(): number {
    return this.#read(Register.window);
  }

  get drained(): boolean {
    return this.unsent === 0 && !(this.#read(Register.flags) & Flag.busy);
  }

  peek(index: number): number {
    return this.#receiveRing[(this.#counts.consumed + index) % RING_LENGTH]!;
  }

  consume(count: number): void {
    this.#counts.consumed = (this.#counts.consumed + count) >>> 0;
  }

  /** Queues one byte. Writers wait for room beforehand, so only echo can find none. */
  put(byte: number): void {
    if (this.unsent === RING_LENGTH) return;
    this.#transmitRing[this.#counts.produced % RING_LENGTH] = byte;
    this.#counts.produced = (this.#counts.produced + 1) >>> 0;
  }

  clearInterrupts(): void {
    this.#write(Register.clearInterrupts, INTERRUPTS);
    this.#mayReceive = this.#maySend = true;
  }

  /** Moves what can move, and says whether anything did. Commit the counts first. */
  transfer(send: boolean): boolean {
    const { unread, unsent } = this;
    const sending = send && this.#maySend && unsent > 0;
    if (!sending && !(this.#mayReceive && unread <= RING_LENGTH / 2)) return false;
    this.#parts.dma.transfer({
      rings: this.#rings,
      sendUntil: send ? this.#counts.produced : this.#engineCounts[SENT]!,
      receiveUntil: (this.#counts.consumed + RING_LENGTH) >>> 0,
    });
    this.#mayReceive = this.unread === RING_LENGTH;
    if (send) this.#maySend = this.unsent === 0;
    if (this.unread > unread) this.#requested = false;
    return this.unread > unread || this.unsent < unsent;
  }

  /** Asks a script for more by raising RTS, once for each time that the input runs dry. */
  requestInput(): void {
    if (this.#requested) return;
    this.#requested = true;
    this.#write(Register.control, RUNNING);
    this.#write(Register.control, RUNNING | Control.requestToSend);
  }

  #read(offset: number): number {
    return this.#parts.registers.read({ offset }).value;
  }

  #write(offset: number, value: number): void {
    this.#parts.registers.write({ offset, value });
  }
}
