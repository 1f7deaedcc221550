// Where things are on the guest's board. The addresses and interrupts are those of QEMU's `virt`.

export interface Region {
  base: number;
  size: number;
}

export const RAM_BASE = 0x4000_0000;

export const GIC_DISTRIBUTOR: Region = { base: 0x0800_0000, size: 0x1_0000 };
export const GIC_CPU_INTERFACE: Region = { base: 0x0801_0000, size: 0x1_0000 };
export const UART: Region = { base: 0x0900_0000, size: 0x1000 };
export const RTC: Region = { base: 0x0901_0000, size: 0x1000 };

export function virtioRegion(slot: number): Region {
  return { base: 0x0a00_0000 + slot * 0x200, size: 0x200 };
}

/** Interrupts, as the GIC numbers them. Only the virtual one of the four timers exists. */
export const Irq = {
  hypervisorTimer: 26,
  virtualTimer: 27,
  secureTimer: 29,
  physicalTimer: 30,
  uart: 33,
  firstVirtio: 48,
} as const;
