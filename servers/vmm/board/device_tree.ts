// The device tree, from which the guest learns what its board has.

import { flatten, type TreeNode } from "./flattened_tree.ts";
import {
  GIC_CPU_INTERFACE,
  GIC_DISTRIBUTOR,
  Irq,
  RAM_BASE,
  type Region,
  RTC,
  UART,
  virtioRegion,
} from "./layout.ts";

export interface TreeContents {
  processors: number;
  memoryBytes: number;
  virtioDevices: number;
  commandLine: string;
  initrd?: Region;
  /** Seeds the guest's random numbers, so that it need not wait for them. */
  seed: Uint8Array;
}

/** The handles by which nodes refer to each other. */
const Handle = { gic: 1, clock: 2 } as const;
const BUS_CLOCK_HERTZ = 24_000_000;
const LEVEL_HIGH = 4;

function twoCells(value: number): number[] {
  return [Math.floor(value / 2 ** 32), value >>> 0];
}

function reg(...regions: Region[]): number[] {
  return regions.flatMap(({ base, size }) => [...twoCells(base), ...twoCells(size)]);
}

function nameAt(name: string, { base }: Region): string {
  return `${name}@${base.toString(16)}`;
}

function sharedInterrupt(irq: number): number[] {
  return [0, irq - 32, LEVEL_HIGH];
}

function privateInterrupt(irq: number, processors: number): number[] {
  return [1, irq - 16, (2 ** processors - 1) << 8 | LEVEL_HIGH];
}

function numbered(count: number, child: (index: number) => [string, TreeNode]): TreeNode {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => child(index)));
}

export function deviceTree(contents: TreeContents): Uint8Array {
  const { processors, initrd } = contents;
  const ram = { base: RAM_BASE, size: contents.memoryBytes };
  const timers = [Irq.secureTimer, Irq.physicalTimer, Irq.virtualTimer, Irq.hypervisorTimer];
  return flatten({
    compatible: "linux,dummy-virt",
    model: "SOS virtual machine",
    "#address-cells": 2,
    "#size-cells": 2,
    "interrupt-parent": Handle.gic,
    chosen: {
      bootargs: contents.commandLine,
      "stdout-path": `/${nameAt("serial", UART)}`,
      "linux,initrd-start": initrd && twoCells(initrd.base),
      "linux,initrd-end": initrd && twoCells(initrd.base + initrd.size),
      "rng-seed": contents.seed,
    },
    [nameAt("memory", ram)]: { device_type: "memory", reg: reg(ram) },
    cpus: {
      "#address-cells": 1,
      "#size-cells": 0,
      ...numbered(processors, (index) => [`cpu@${index}`, {
        device_type: "cpu",
        compatible: "arm,cortex-a53",
        reg: index,
        "enable-method": "psci",
      }]),
    },
    psci: { compatible: ["arm,psci-1.0", "arm,psci-0.2"], method: "hvc" },
    timer: {
      compatible: "arm,armv8-timer",
      interrupts: timers.flatMap((irq) => privateInterrupt(irq, processors)),
      "always-on": true,
    },
    [nameAt("interrupt-controller", GIC_DISTRIBUTOR)]: {
      compatible: "arm,cortex-a15-gic",
      reg: reg(GIC_DISTRIBUTOR, GIC_CPU_INTERFACE),
      "interrupt-controller": true,
      "#interrupt-cells": 3,
      "#address-cells": 0,
      phandle: Handle.gic,
    },
    "apb-pclk": {
      compatible: "fixed-clock",
      "#clock-cells": 0,
      "clock-frequency": BUS_CLOCK_HERTZ,
      phandle: Handle.clock,
    },
    [nameAt("serial", UART)]: {
      compatible: ["arm,pl011", "arm,primecell"],
      reg: reg(UART),
      interrupts: sharedInterrupt(Irq.uart),
      clocks: [Handle.clock, Handle.clock],
      "clock-names": ["uartclk", "apb_pclk"],
    },
    [nameAt("rtc", RTC)]: {
      compatible: ["arm,pl031", "arm,primecell"],
      reg: reg(RTC),
      clocks: Handle.clock,
      "clock-names": "apb_pclk",
    },
    ...numbered(contents.virtioDevices, (slot) => [nameAt("virtio_mmio", virtioRegion(slot)), {
      compatible: "virtio,mmio",
      reg: reg(virtioRegion(slot)),
      interrupts: sharedInterrupt(Irq.firstVirtio + slot),
      "dma-coherent": true,
    }]),
  });
}
