// The registers of a virtio device with one queue: section 4.2 of the virtio 1.2 specification.
//
// A driver that breaks the rules finds the device asking to be reset, and doing nothing until it is.

import type { InterruptLine, RegisterDevice } from "../../../../hw/devices/register_device.ts";
import type { GuestMemory } from "../../ports.ts";
import { DriverError, MAX_QUEUE_SIZE, type Request, Virtqueue } from "./queue.ts";

export interface VirtioDevice {
  readonly name: string;
  /** The specification's number for its kind. */
  readonly id: number;
  /** Those of its kind's feature bits that it offers. */
  readonly features: number;
  /** The words of its configuration space. */
  readonly configuration: number[];
  /** `features` are those that the driver accepted. Returns how many bytes it wrote. */
  serve(request: Request, features: number): number;
}

const Register = {
  magic: 0x00,
  version: 0x04,
  deviceId: 0x08,
  vendorId: 0x0c,
  deviceFeatures: 0x10,
  deviceFeaturesSelect: 0x14,
  driverFeatures: 0x20,
  driverFeaturesSelect: 0x24,
  queueSelect: 0x30,
  queueSizeMax: 0x34,
  queueSize: 0x38,
  queueReady: 0x44,
  queueNotify: 0x50,
  interruptStatus: 0x60,
  interruptAcknowledge: 0x64,
  status: 0x70,
  descriptors: 0x80,
  available: 0x90,
  used: 0xa0,
  sharedMemoryLength: 0xb0,
  configuration: 0x100,
} as const;

const Status = { driverOk: 4, featuresOk: 8, needsReset: 64 } as const;
const Interrupt = { usedBuffer: 1, configurationChanged: 2 } as const;
const MAGIC = 0x74726976; // "virt"
const VERSION = 2;
const VENDOR = 0x534f53; // "SOS"
/** Feature 32: the device is no legacy device. */
const VERSION_1 = 1n << 32n;

/** Replaces one 32-bit word of a number. Only the first two exist. */
function withWord(value: bigint, index: number, word: number): bigint {
  if (index > 1) return value;
  const shift = BigInt(32 * index);
  return value & ~(0xffff_ffffn << shift) | BigInt(word) << shift;
}

/** All that a reset clears. */
class State {
  status = 0;
  interrupts = 0;
  accepted = 0n;
  deviceFeaturesSelect = 0;
  driverFeaturesSelect = 0;
  queueSelect = 0;

  constructor(readonly queue: Virtqueue) {}
}

export class VirtioMmio implements RegisterDevice {
  #state: State;
  #hasComplained = false;

  constructor(
    private readonly device: VirtioDevice,
    private readonly memory: GuestMemory,
    private readonly line: InterruptLine,
    private readonly log: (line: string) => void,
  ) {
    this.#state = new State(new Virtqueue(memory));
  }

  read(offset: number): number {
    const state = this.#state;
    switch (offset) {
      case Register.magic:
        return MAGIC;
      case Register.version:
        return VERSION;
      case Register.deviceId:
        return this.device.id;
      case Register.vendorId:
        return VENDOR;
      case Register.deviceFeatures:
        return [this.device.features, Number(VERSION_1 >> 32n)][state.deviceFeaturesSelect] ?? 0;
      case Register.queueSizeMax:
        return state.queueSelect === 0 ? MAX_QUEUE_SIZE : 0;
      case Register.queueReady:
        return Number(state.queueSelect === 0 && state.queue.ready);
      case Register.interruptStatus:
        return state.interrupts;
      case Register.status:
        return state.status;
      case Register.sharedMemoryLength:
      case Register.sharedMemoryLength + 4:
        return 0xffff_ffff; // There is no such region.
      default:
        return this.device.configuration[(offset - Register.configuration) / 4] ?? 0;
    }
  }

  write(offset: number, value: number): void {
    const state = this.#state;
    switch (offset) {
      case Register.deviceFeaturesSelect:
        state.deviceFeaturesSelect = value;
        break;
      case Register.driverFeaturesSelect:
        state.driverFeaturesSelect = value;
        break;
      case Register.driverFeatures:
        if (state.status & Status.featuresOk) break;
        state.accepted = withWord(state.accepted, state.driverFeaturesSelect, value);
        break;
      case Register.queueSelect:
        state.queueSelect = value;
        break;
      case Register.queueNotify:
        if (value === 0) this.#serve();
        break;
      case Register.interruptAcknowledge:
        state.interrupts &= ~value;
        break;
      case Register.status:
        this.#writeStatus(value & 0xff);
        break;
      default:
        if (state.queueSelect === 0) this.#configureQueue(offset, value);
    }
    this.line(this.#state.interrupts !== 0);
  }

  #writeStatus(value: number): void {
    const state = this.#state;
    if (value === 0) {
      this.#state = new State(new Virtqueue(this.memory));
      return;
    }
    const offered = VERSION_1 | BigInt(this.device.features);
    const agreed = state.accepted & VERSION_1 && !(state.accepted & ~offered);
    state.status = (agreed ? value : value & ~Status.featuresOk) | state.status & Status.needsReset;
  }

  #configureQueue(offset: number, value: number): void {
    const { queue } = this.#state;
    if (offset === Register.queueReady) queue.ready = value === 1;
    if (queue.ready) return;
    if (offset === Register.queueSize) queue.size = value;
    for (const array of ["descriptors", "available", "used"] as const) {
      const word = (offset - Register[array]) / 4;
      if (word >= 0) queue[array] = withWord(queue[array], word, value);
    }
  }

  #serve(): void {
    const state = this.#state;
    const live = Status.featuresOk | Status.driverOk;
    if ((state.status & (live | Status.needsReset)) !== live || !state.queue.ready) return;
    const features = Number(BigInt.asUintN(32, state.accepted));
    try {
      state.queue.serveAll(
        (request) => this.device.serve(request, features),
        () => state.interrupts |= Interrupt.usedBuffer,
      );
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      state.status |= Status.needsReset;
      state.interrupts |= Interrupt.configurationChanged;
      // A guest that does this again and again must not fill the host's log.
      if (!this.#hasComplained) this.log(`its ${this.device.name} needs a reset: ${error.message}`);
      this.#hasComplained = true;
    }
  }
}
