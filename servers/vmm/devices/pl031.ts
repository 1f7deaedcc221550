// The PrimeCell PL031 real-time clock, which counts seconds. Its alarm is not wired to anything.

import type { RegisterDevice } from "../../../hw/devices/register_device.ts";

const Register = { data: 0x00, load: 0x08, control: 0x0c, identification: 0xfe0 } as const;
/** RTCPeriphID0-3, then RTCPCellID0-3. */
const IDENTIFICATION = [0x31, 0x10, 0x14, 0x00, 0x0d, 0xf0, 0x05, 0xb1];
const STARTED = 1;

export class Pl031 implements RegisterDevice {
  #loaded = 0;
  /** How far the guest has set it ahead. */
  #offset = 0;

  /** `date` gives the seconds since 1970. */
  constructor(private readonly date: () => number) {}

  read(offset: number): number {
    switch (offset) {
      case Register.data:
        return (this.date() + this.#offset) >>> 0;
      case Register.load:
        return this.#loaded;
      case Register.control:
        return STARTED;
      default:
        return IDENTIFICATION[(offset - Register.identification) / 4] ?? 0;
    }
  }

  write(offset: number, value: number): void {
    if (offset !== Register.load) return;
    this.#loaded = value;
    this.#offset = value - Math.floor(this.date());
  }
}
