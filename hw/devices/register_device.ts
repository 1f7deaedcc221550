// How devices meet the rest of the machine: 32-bit registers and interrupt lines.

/** A frame of 32-bit registers. Reserved offsets read as zero and ignore writes. */
export interface RegisterDevice {
  read(offset: number): number;
  write(offset: number, value: number): void;
  /** For a device with registers whose bytes can be written one at a time. */
  writeByte?(offset: number, value: number): void;
}

/** A wire to the interrupt controller. Devices drive it when its level changes. */
export type InterruptLine = (level: boolean) => void;
