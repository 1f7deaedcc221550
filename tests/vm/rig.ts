// @ts-nocheck: a test, written without types
// The monitor's logic over plain arrays, with two processors that the test plays.

import assert from "node:assert/strict";
import { BootFile } from "../../host/devices/guest_file.ts";
import { exitHandlers } from "../../servers/vmm/calls/exits.ts";
import { VirtualMachine } from "../../servers/vmm/machine.ts";
import { imageOf } from "./images.ts";

export const RAM = 0x4000_0000;
const RAM_BYTES = 8 << 20;
const DISK_BYTES = 64 << 10;

export class Rig {
  ram = new Uint8Array(RAM_BYTES);
  disk = new Uint8Array(DISK_BYTES);
  flushes = 0;
  /** The disk throws this, if it is set. */
  diskError;
  now = 0;
  log = [];
  processors = [0, 1].map(() => ({ running: false, irq: false }));

  constructor({ kernel = imageOf(new Uint8Array()), initrd, append = "", disk, readOnly } = {}) {
    const within = (array, offset, { length }) => {
      if (array === this.disk && this.diskError) throw this.diskError;
      assert.ok(offset >= 0 && offset + length <= array.length, "an access out of range");
      return array.subarray(offset, offset + length);
    };
    this.machine = new VirtualMachine({
      memory: {
        contains: (address, length) => address >= RAM && address + length <= RAM + RAM_BYTES,
        read: (address, into) => into.set(within(this.ram, address - RAM, into)),
        write: (address, from) => within(this.ram, address - RAM, from).set(from),
      },
      processors: this.processors.map((state) => ({
        start: (entry, argument) => Object.assign(state, { running: true, entry, argument }),
        stop: () => state.running = false,
        setIrq: (level) => state.irq = level,
        used: () => 0,
      })),
      kernel: new BootFile(kernel),
      initrd: initrd && new BootFile(initrd),
      disk: disk && {
        read: ({ position, into }) => into.set(within(this.disk, position, into)),
        write: ({ position, from }) => within(this.disk, position, from).set(from),
        flush: () => this.flushes++,
      },
      buffer: new Uint8Array(1024),
      fillRandom: (into) => into.fill(0x5a),
      now: () => this.now,
      after: (_, action) => queueMicrotask(action),
      log: (line) => this.log.push(line),
    }, {
      kernelBytes: kernel.length,
      initrdBytes: initrd?.length ?? 0,
      append,
      disk: disk && { bytes: DISK_BYTES, readOnly },
      memoryBytes: RAM_BYTES,
      epochMillis: Date.UTC(2025, 0, 1),
    });
    this.exits = exitHandlers(this.machine);
    this.machine.powerOn();
  }

  /** Undefined for an abort. */
  load(address, how = {}) {
    const { outcome, value } = this.#access({ address, write: false, value: 0n }, how);
    return outcome === "done" ? Number(value) : undefined;
  }

  store(address, value, how = {}) {
    return this.#access({ address, write: true, value: BigInt(value) }, how).outcome === "done";
  }

  /** A hypercall. */
  call(registers, processor = 0) {
    const [x0, x1 = 0n, x2 = 0n, x3 = 0n] = registers.map(BigInt);
    const request = { timer: false, immediate: 0, x0, x1, x2, x3 };
    return Number(BigInt.asIntN(64, this.exits.hypercall(request, { badge: processor + 1 }).x0));
  }

  #access(request, { size = 4, processor = 0, timer = false }) {
    const reply = this.exits.mmio({ ...request, size, timer }, { badge: processor + 1 });
    this.processors[processor].irq = reply.irq;
    return reply;
  }
}
