// A DMA engine for the PL011, so that its driver enters the kernel once for a run of characters.
//
// It works on two rings in the driver's memory, and keeps its own progress there too:
//
//   0        bytes sent so far, and at 4 characters received so far (both wrap at 2^32)
//   8        the transmit ring: RING_LENGTH bytes
//   then     the receive ring: RING_LENGTH copies of UARTDR, 16 bits each
//
// A transfer names how far to go, not how much to move, so making it twice does no harm.

import { UartFlag, UartRegister } from "./pl011.ts";
import type { RegisterDevice } from "./register_device.ts";

const RING_LENGTH = 1 << 16;
const SENT = 0;
const RECEIVED = 4;
const TRANSMIT_RING = 8;
const RECEIVE_RING = TRANSMIT_RING + RING_LENGTH;
const RINGS_SIZE = RECEIVE_RING + 2 * RING_LENGTH;

export interface Transfer {
  rings: Uint8Array;
  sendUntil: number;
  receiveUntil: number;
}

export class UartDma {
  #uart: RegisterDevice;

  constructor(uart: RegisterDevice) {
    this.#uart = uart;
  }

  transfer({ rings, sendUntil, receiveUntil }: Transfer): Record<never, never> {
    if (rings.length !== RINGS_SIZE) throw invalid(`the rings must take ${RINGS_SIZE} bytes`);
    const uart = this.#uart;
    const memory = new DataView(rings.buffer, rings.byteOffset, rings.length);
    let sent = memory.getUint32(SENT, true);
    let received = memory.getUint32(RECEIVED, true);
    if ((sendUntil - sent) >>> 0 > RING_LENGTH || (receiveUntil - received) >>> 0 > RING_LENGTH) {
      throw invalid("a transfer cannot be longer than its ring");
    }
    while (sent !== sendUntil && !(uart.read(UartRegister.flags) & UartFlag.transmitFull)) {
      uart.write(UartRegister.data, memory.getUint8(TRANSMIT_RING + sent % RING_LENGTH));
      sent = (sent + 1) >>> 0;
    }
    while (received !== receiveUntil && !(uart.read(UartRegister.flags) & UartFlag.receiveEmpty)) {
      const slot = RECEIVE_RING + 2 * (received % RING_LENGTH);
      memory.setUint16(slot, uart.read(UartRegister.data), true);
      received = (received + 1) >>> 0;
    }
    memory.setUint32(SENT, sent, true);
    memory.setUint32(RECEIVED, received, true);
    return {};
  }
}

function invalid(message: string): Error {
  return Object.assign(new Error(message), { code: "EINVAL" });
}
