// The PrimeCell PL011 UART, revision r1p5: FIFOs of 32, flags, interrupts, flow control, loopback.
//
// Characters take no time on the wire. So the transmit FIFO fills only while the transmitter is
// off or held back by CTS, and the receive timeout fires as soon as the wire falls silent. The far
// end honours RTS, so only loopback can overrun the receiver. One register is an addition: a serial
// line cannot carry a window size, so `window` shows it, and RI toggles when it changes.

import type { InterruptLine, RegisterDevice } from "./register_device.ts";
import { BREAK, SILENCE, type UartWire } from "./serial_wire.ts";

export const UartRegister = {
  data: 0x00,
  receiveStatus: 0x04,
  flags: 0x18,
  irdaLowPower: 0x20,
  integerBaud: 0x24,
  fractionalBaud: 0x28,
  lineControl: 0x2c,
  control: 0x30,
  fifoLevels: 0x34,
  interruptMask: 0x38,
  rawInterrupts: 0x3c,
  maskedInterrupts: 0x40,
  clearInterrupts: 0x44,
  dmaControl: 0x48,
  /** Rows in the high half and columns in the low; zero if the far end has no screen. */
  window: 0x100,
  identification: 0xfe0,
} as const;

/** Bits above the character in UARTDR. UARTRSR holds the same, eight places lower. */
export const UartData = { break: 1 << 10, overrun: 1 << 11 } as const;

export const UartFlag = {
  clearToSend: 1 << 0,
  dataSetReady: 1 << 1,
  carrierDetect: 1 << 2,
  busy: 1 << 3,
  receiveEmpty: 1 << 4,
  transmitFull: 1 << 5,
  receiveFull: 1 << 6,
  transmitEmpty: 1 << 7,
  ring: 1 << 8,
} as const;

export const UartLineControl = {
  sendBreak: 1 << 0,
  fifos: 1 << 4,
  /** The field holds the word length less five. */
  wordLengthShift: 5,
  eightBits: 3 << 5,
} as const;

export const UartControl = {
  enable: 1 << 0,
  loopback: 1 << 7,
  transmit: 1 << 8,
  receive: 1 << 9,
  dataTerminalReady: 1 << 10,
  requestToSend: 1 << 11,
  out1: 1 << 12,
  out2: 1 << 13,
  automaticRts: 1 << 14,
  automaticCts: 1 << 15,
} as const;

export const UartInterrupt = {
  ring: 1 << 0,
  clearToSend: 1 << 1,
  carrierDetect: 1 << 2,
  dataSetReady: 1 << 3,
  receive: 1 << 4,
  transmit: 1 << 5,
  receiveTimeout: 1 << 6,
  break: 1 << 9,
  overrun: 1 << 10,
  all: 0x7ff,
} as const;

export const FIFO_DEPTH = 32;

/** UARTPeriphID0-3, then UARTPCellID0-3. */
const IDENTIFICATION = [0x11, 0x10, 0x34, 0x00, 0x0d, 0xf0, 0x05, 0xb1];
/** The FIFO levels that UARTIFLS selects. Its reserved values act as the last. */
const TRIGGER_LEVELS = [4, 8, 16, 24, 28, 28, 28, 28];
const HALF_FULL_LEVELS = 0b010_010;
const CONTROL_BITS = 0xff87;
const STATUS_SHIFT = 8;

/** Each modem input: its flag, its interrupt, and the output that feeds it in loopback. */
const MODEM_LINES = [
  [UartFlag.clearToSend, UartInterrupt.clearToSend, UartControl.requestToSend],
  [UartFlag.dataSetReady, UartInterrupt.dataSetReady, UartControl.dataTerminalReady],
  [UartFlag.carrierDetect, UartInterrupt.carrierDetect, UartControl.out1],
  [UartFlag.ring, UartInterrupt.ring, UartControl.out2],
] as const;

/** Registers that only hold a value here, with their widths. */
const PLAIN_REGISTERS = new Map<number, number>([
  [UartRegister.irdaLowPower, 0xff],
  [UartRegister.integerBaud, 0xffff],
  [UartRegister.fractionalBaud, 0x3f],
  [UartRegister.dmaControl, 0x7],
]);

export class Pl011 implements RegisterDevice {
  #line: InterruptLine;
  #wire: UartWire;
  #level = false;

  #received: number[] = [];
  #unsent: number[] = [];
  #receiveStatus = 0;
  /** A character was lost, and the next one to enter the FIFO will say so. */
  #overran = false;
  #lineControl = 0;
  #control: number = UartControl.transmit | UartControl.receive;
  #fifoLevels = HALF_FULL_LEVELS;
  #interruptMask = 0;
  #interrupts = 0;
  #plain = new Map<number, number>();
  #modem = 0;
  #window = 0;
  #ringing = false;

  constructor(line: InterruptLine, wire: UartWire) {
    this.#line = line;
    this.#wire = wire;
    this.#window = this.#wireWindow();
    this.#modem = this.#modemInputs();
    wire.connect(() => this.#settle());
  }

  read(offset: number): number {
    switch (offset) {
      case UartRegister.data:
        return this.#readData();
      case UartRegister.receiveStatus:
        return this.#receiveStatus;
      case UartRegister.flags:
        return this.#flags();
      case UartRegister.lineControl:
        return this.#lineControl;
      case UartRegister.control:
        return this.#control;
      case UartRegister.fifoLevels:
        return this.#fifoLevels;
      case UartRegister.interruptMask:
        return this.#interruptMask;
      case UartRegister.rawInterrupts:
        return this.#interrupts;
      case UartRegister.maskedInterrupts:
        return this.#interrupts & this.#interruptMask;
      case UartRegister.window:
        return this.#window;
      default:
        return this.#plain.get(offset) ??
          IDENTIFICATION[(offset - UartRegister.identification) / 4] ?? 0;
    }
  }

  write(offset: number, value: number): void {
    switch (offset) {
      case UartRegister.data:
        return this.#writeData(value);
      case UartRegister.receiveStatus:
        this.#receiveStatus = 0;
        break;
      case UartRegister.lineControl:
        this.#writeLineControl(value & 0xff);
        break;
      case UartRegister.control: {
        const wasRequesting = this.#requesting;
        this.#control = value & CONTROL_BITS;
        if (this.#requesting && !wasRequesting) this.#wire.request();
        break;
      }
      case UartRegister.fifoLevels:
        this.#fifoLevels = value & 0x3f;
        break;
      case UartRegister.interruptMask:
        this.#interruptMask = value & UartInterrupt.all;
        break;
      case UartRegister.clearInterrupts:
        this.#interrupts &= ~value;
        break;
      default: {
        const width = PLAIN_REGISTERS.get(offset);
        if (width !== undefined) this.#plain.set(offset, value & width);
      }
    }
    this.#settle();
  }

  #on(bits: number): boolean {
    return (this.#control & bits) === bits;
  }

  get #fifos(): boolean {
    return (this.#lineControl & UartLineControl.fifos) !== 0;
  }

  get #depth(): number {
    return this.#fifos ? FIFO_DEPTH : 1;
  }

  get #receiveTrigger(): number {
    return this.#fifos ? TRIGGER_LEVELS[this.#fifoLevels >> 3]! : 1;
  }

  get #transmitTrigger(): number {
    return this.#fifos ? TRIGGER_LEVELS[this.#fifoLevels & 7]! : 0;
  }

  get #wordMask(): number {
    return 0xff >> (3 - ((this.#lineControl >> UartLineControl.wordLengthShift) & 3));
  }

  /** Whether the far end may send, given room. */
  get #requesting(): boolean {
    return this.#on(UartControl.enable | UartControl.receive) && !this.#on(UartControl.loopback) &&
      (this.#control & (UartControl.requestToSend | UartControl.automaticRts)) !== 0;
  }

  #flags(): number {
    let flags = this.#modem;
    if (this.#received.length === 0) flags |= UartFlag.receiveEmpty;
    if (this.#received.length >= this.#depth) flags |= UartFlag.receiveFull;
    flags |= this.#unsent.length === 0 ? UartFlag.transmitEmpty : UartFlag.busy;
    if (this.#unsent.length >= this.#depth) flags |= UartFlag.transmitFull;
    return flags;
  }

  #readData(): number {
    const character = this.#received.shift();
    if (character === undefined) return 0;
    // Overrun is reported when it happens; the other errors belong to the character just read.
    const overrun = this.#receiveStatus & (UartData.overrun >> STATUS_SHIFT);
    this.#receiveStatus = overrun | ((character & ~UartData.overrun) >> STATUS_SHIFT);
    if (this.#received.length < this.#receiveTrigger) this.#interrupts &= ~UartInterrupt.receive;
    if (this.#received.length === 0) this.#interrupts &= ~UartInterrupt.receiveTimeout;
    this.#fill();
    this.#driveLine();
    return character;
  }

  #writeData(value: number): void {
    if (this.#unsent.length < this.#depth) this.#unsent.push(value & this.#wordMask);
    if (this.#unsent.length > this.#transmitTrigger) this.#interrupts &= ~UartInterrupt.transmit;
    this.#drain();
    this.#driveLine();
  }

  #writeLineControl(value: number): void {
    const changed = this.#lineControl ^ value;
    this.#lineControl = value;
    if (changed & ~value & UartLineControl.fifos) this.#unsent.length = 0;
    if (changed & value & UartLineControl.sendBreak && this.#on(UartControl.loopback)) {
      this.#loopBack(BREAK);
    }
  }

  /** Lets everything move that can, after a change on either side. */
  #settle(): void {
    const window = this.#wireWindow();
    if (window !== this.#window) this.#ringing = !this.#ringing;
    this.#window = window;
    const modem = this.#modemInputs();
    for (const [flag, interrupt] of MODEM_LINES) {
      if ((modem ^ this.#modem) & flag) this.#interrupts |= interrupt;
    }
    this.#modem = modem;
    this.#drain();
    this.#fill();
    this.#driveLine();
  }

  #wireWindow(): number {
    const window = this.#wire.window;
    return window ? ((window.rows << 16) | (window.columns & 0xffff)) >>> 0 : 0;
  }

  #modemInputs(): number {
    if (this.#on(UartControl.loopback)) {
      return MODEM_LINES.reduce((sum, [flag, , output]) => this.#on(output) ? sum | flag : sum, 0);
    }
    return UartFlag.carrierDetect | (this.#wire.clearToSend ? UartFlag.clearToSend : 0) |
      (this.#wire.interactive ? UartFlag.dataSetReady : 0) | (this.#ringing ? UartFlag.ring : 0);
  }

  #drain(): void {
    if (!this.#on(UartControl.enable | UartControl.transmit)) return;
    while (this.#unsent.length > 0) {
      if (this.#on(UartControl.automaticCts) && !(this.#modem & UartFlag.clearToSend)) return;
      const byte = this.#unsent.shift()!;
      // A real FIFO fills faster than it drains, and interrupts as it falls to the trigger level. This
      // one may never get above that level, and a driver that waits for the interrupt must have it.
      if (this.#unsent.length <= this.#transmitTrigger) this.#interrupts |= UartInterrupt.transmit;
      if (this.#on(UartControl.loopback)) this.#loopBack(byte);
      else this.#wire.transmit(byte);
    }
  }

  #fill(): void {
    if (!this.#requesting) return;
    const room = this.#on(UartControl.automaticRts) ? this.#receiveTrigger : this.#depth;
    while (this.#received.length < room) {
      const character = this.#wire.receive();
      if (character === SILENCE) return;
      this.#accept(character);
    }
  }

  #loopBack(character: number): void {
    if (!this.#on(UartControl.enable | UartControl.receive)) return;
    if (this.#received.length < this.#depth) return this.#accept(character);
    this.#overran = true;
    this.#receiveStatus |= UartData.overrun >> STATUS_SHIFT;
    this.#interrupts |= UartInterrupt.overrun;
  }

  #accept(character: number): void {
    const entry = character === BREAK ? UartData.break : character & this.#wordMask;
    this.#received.push(this.#overran ? entry | UartData.overrun : entry);
    this.#overran = false;
    if (character === BREAK) this.#interrupts |= UartInterrupt.break;
    if (this.#received.length >= this.#receiveTrigger) this.#interrupts |= UartInterrupt.receive;
    this.#interrupts |= UartInterrupt.receiveTimeout;
  }

  #driveLine(): void {
    const level = (this.#interrupts & this.#interruptMask) !== 0;
    if (level === this.#level) return;
    this.#level = level;
    this.#line(level);
  }
}
