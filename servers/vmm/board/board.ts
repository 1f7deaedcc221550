// The guest's devices and their wiring, from one power-on to the next.

import { Gic } from "../../../hw/devices/gic.ts";
import { Pl011, UartControl, UartLineControl, UartRegister } from "../../../hw/devices/pl011.ts";
import type { InterruptLine } from "../../../hw/devices/register_device.ts";
import type { UartWire } from "../../../hw/devices/serial_wire.ts";
import type { MonitorConfig } from "../../../libsos/protocol/vmm.ts";
import { Pl031 } from "../devices/pl031.ts";
import { VirtioBlock } from "../devices/virtio/block.ts";
import { VirtioEntropy } from "../devices/virtio/entropy.ts";
import { type VirtioDevice, VirtioMmio } from "../devices/virtio/mmio.ts";
import type { Ports } from "../ports.ts";
import { Bus } from "./bus.ts";
import { GIC_CPU_INTERFACE, GIC_DISTRIBUTOR, Irq, RTC, UART, virtioRegion } from "./layout.ts";

/**
 * A kernel's first messages count on the transmitter being on. Linux then keeps the speed that it
 * finds, and at a speed of 0 it would never ask for input.
 */
function setUpAsFirmware(uart: Pl011): void {
  // 115,200 baud, from the clock of 24 MHz.
  uart.write(UartRegister.integerBaud, 13);
  uart.write(UartRegister.fractionalBaud, 1);
  uart.write(UartRegister.lineControl, UartLineControl.eightBits);
  uart.write(UartRegister.control, UartControl.enable | UartControl.transmit);
}

export class Board {
  readonly gic: Gic;
  /** By processor. */
  readonly buses: Bus[];
  readonly timerLines: InterruptLine[];
  readonly virtioDevices: number;

  constructor(ports: Ports, config: MonitorConfig, wire: UartWire) {
    const gic = this.gic = new Gic(ports.processors.length);
    const uart = new Pl011(gic.line(Irq.uart), wire);
    setUpAsFirmware(uart);
    const rtc = new Pl031(() => config.epochMillis / 1e3 + ports.now() / 1e9);
    const devices: VirtioDevice[] = [new VirtioEntropy(ports.fillRandom)];
    if (ports.disk && config.disk) {
      devices.push(new VirtioBlock(ports.disk, config.disk, ports.buffer, ports.log));
    }
    const virtio = devices.map((device, slot) =>
      new VirtioMmio(device, ports.memory, gic.line(Irq.firstVirtio + slot), ports.log)
    );
    this.virtioDevices = virtio.length;
    this.timerLines = ports.processors.map((_, index) => gic.line(Irq.virtualTimer, index));
    this.buses = ports.processors.map((_, index) => {
      const bus = new Bus();
      bus.attach(UART, uart);
      bus.attach(GIC_CPU_INTERFACE, gic.cpuInterface(index));
      bus.attach(GIC_DISTRIBUTOR, gic.distributor(index));
      bus.attach(RTC, rtc);
      virtio.forEach((device, slot) => bus.attach(virtioRegion(slot), device));
      return bus;
    });
  }
}
