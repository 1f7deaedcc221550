// Takes a guest's loads and stores to the registers of its devices.
//
// Registers have 32 bits. A narrower load sees a part of one. A narrower store is either a store of
// single bytes, where the device has those, or it is widened with zeros, as on an AMBA peripheral
// bus. Any other access has no meaning, and the guest gets an external abort for it.

import type { RegisterDevice } from "../../../hw/devices/register_device.ts";
import type { Region } from "./layout.ts";

const REGISTER_BYTES = 4;

interface Attached extends Region {
  device: RegisterDevice;
}

/** Each processor has one, because each has a view of its own of the interrupt controller. */
export class Bus {
  readonly #attached: Attached[] = [];

  attach(region: Region, device: RegisterDevice): void {
    this.#attached.push({ ...region, device });
  }

  /** Undefined if nothing answers. */
  load(address: number, size: number): number | undefined {
    const target = this.#targetOf(address, size);
    if (!target) return undefined;
    const lane = address % REGISTER_BYTES;
    const register = target.device.read(address - lane - target.base);
    return (register >>> 8 * lane) % 2 ** (8 * size);
  }

  /** False if nothing answers. */
  store(address: number, size: number, value: number): boolean {
    const target = this.#targetOf(address, size);
    if (!target) return false;
    const { device, base } = target;
    if (size < REGISTER_BYTES && device.writeByte) {
      for (let lane = 0; lane < size; lane++) {
        device.writeByte(address - base + lane, (value >>> 8 * lane) & 0xff);
      }
    } else if (address % REGISTER_BYTES === 0) device.write(address - base, value);
    return true;
  }

  #targetOf(address: number, size: number): Attached | undefined {
    if (size > REGISTER_BYTES || address % size !== 0) return undefined;
    for (const target of this.#attached) {
      if (address >= target.base && address < target.base + target.size) return target;
    }
    return undefined;
  }
}
