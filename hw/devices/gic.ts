// A GICv2 interrupt controller: one distributor, and a CPU interface for each core.
//
// Interrupts 0-15 are software generated (SGIs), 16-31 are private to a core (PPIs), and the rest
// are shared (SPIs). There are no Security Extensions, and every interrupt is in group 0. A lower
// priority value is more urgent. Each change recomputes the nIRQ pins, so reading one is a load.

import type { InterruptLine, RegisterDevice } from "./register_device.ts";

/** Offsets of the distributor's registers. An array of registers is named by its first. */
export const Distributor = {
  control: 0x000,
  type: 0x004,
  implementer: 0x008,
  setEnable: 0x100,
  clearEnable: 0x180,
  setPending: 0x200,
  clearPending: 0x280,
  setActive: 0x300,
  clearActive: 0x380,
  priority: 0x400,
  targets: 0x800,
  configuration: 0xc00,
  softwareInterrupt: 0xf00,
  clearSoftwarePending: 0xf10,
  setSoftwarePending: 0xf20,
  peripheralId2: 0xfe8,
} as const;

/** Offsets of a CPU interface's registers. */
export const CpuInterface = {
  control: 0x00,
  priorityMask: 0x04,
  binaryPoint: 0x08,
  acknowledge: 0x0c,
  endOfInterrupt: 0x10,
  runningPriority: 0x14,
  highestPending: 0x18,
  implementer: 0xfc,
  deactivate: 0x1000,
} as const;

/** Bits of GICC_CTLR. With `splitEnd`, an end of interrupt only drops the running priority. */
export const CpuControl = { enable: 1, splitEnd: 1 << 9 } as const;

/** Fields of GICD_SGIR. */
export const SoftwareInterrupt = {
  targetsShift: 16,
  filterShift: 24,
  toList: 0,
  toOthers: 1,
  toSelf: 2,
} as const;

/** What an acknowledge reads when there is nothing to take. */
export const SPURIOUS = 1023;
/** GICC_IAR holds the interrupt under this mask and, for an SGI, the sending core above it. */
export const INTERRUPT_ID_MASK = 0x3ff;
export const INTERRUPT_COUNT = 128;
export const MAX_CORES = 8;

const FIRST_PRIVATE = 16;
const FIRST_SHARED = 32;
const SOURCE_SHIFT = 10;
const IDLE_PRIORITY = 0xff;
const SOFTWARE_BITS = 0xffff;
const BIT_ARRAY_SIZE = 0x80;
const ARM = 0x43b;
const ARCHITECTURE_VERSION = 2;

/** The state of 32 interrupts, a bit each. Every core has its own first bank. */
class Bank {
  enabled = 0;
  level = 0;
  /** Pending by an edge or by software, until acknowledged or cleared. */
  latched = 0;
  active = 0;
  edgeTriggered = 0;
  priorities = new Uint8Array(32);

  get pending(): number {
    return this.latched | (this.level & ~this.edgeTriggered);
  }
}

class Core {
  readonly banks: Bank[];
  /** For each SGI, the cores from which it is pending. */
  readonly sources = new Uint8Array(FIRST_PRIVATE);
  /** The group priorities of the interrupts being handled, the innermost last. */
  readonly handling: number[] = [];
  control = 0;
  priorityMask = 0;
  binaryPoint = 0;
  /** The most urgent interrupt that the distributor offers this core. */
  offered = SPURIOUS;
  pin = false;

  constructor(readonly id: number, shared: Bank[]) {
    const own = new Bank();
    own.edgeTriggered = SOFTWARE_BITS;
    this.banks = [own, ...shared];
  }

  get runningPriority(): number {
    return this.handling.at(-1) ?? IDLE_PRIORITY;
  }

  /** The part of a priority that decides preemption. */
  group(priority: number): number {
    return priority & (0xfe << this.binaryPoint) & 0xff;
  }

  setSources(irq: number, sources: number): void {
    const own = this.banks[0]!;
    this.sources[irq] = sources;
    own.latched = withBit(own.latched, irq, sources !== 0);
  }
}

export class Gic {
  #cores: Core[];
  #enabled = false;
  #targets = new Uint8Array(INTERRUPT_COUNT);

  constructor(cores: number) {
    if (!Number.isInteger(cores) || cores < 1 || cores > MAX_CORES) {
      throw new RangeError(`a GICv2 serves 1 to ${MAX_CORES} cores, not ${cores}`);
    }
    const shared = Array.from({ length: INTERRUPT_COUNT / 32 - 1 }, () => new Bank());
    this.#cores = Array.from({ length: cores }, (_, id) => new Core(id, shared));
  }

  /** The distributor as `core` sees it: the registers of SGIs and PPIs are banked. */
  distributor(core: number): RegisterDevice {
    const state = this.#core(core);
    return {
      read: (offset) => offset & 3 ? 0 : this.#readDistributor(state, offset) >>> 0,
      write: (offset, value) => {
        if (offset & 3) return;
        this.#writeDistributor(state, offset, value);
        this.#update();
      },
      writeByte: (offset, value) => {
        this.#writeDistributorByte(state, offset, value);
        this.#update();
      },
    };
  }

  cpuInterface(core: number): RegisterDevice {
    const state = this.#core(core);
    return {
      read: (offset) => this.#readInterface(state, offset),
      write: (offset, value) => {
        this.#writeInterface(state, offset, value);
        this.#update();
      },
    };
  }

  /** The input for a shared interrupt, or for one of `core`'s private ones. */
  line(irq: number, core = 0): InterruptLine {
    if (!Number.isInteger(irq) || irq < FIRST_PRIVATE || irq >= INTERRUPT_COUNT) {
      throw new RangeError(`lines are ${FIRST_PRIVATE} to ${INTERRUPT_COUNT - 1}, not ${irq}`);
    }
    const bank = this.#core(core).banks[irq >> 5]!;
    const bit = 1 << (irq & 31);
    return (level) => {
      if (level === ((bank.level & bit) !== 0)) return;
      bank.level ^= bit;
      if (level) bank.latched |= bank.edgeTriggered & bit;
      this.#update();
    };
  }

  /** Whether `core`'s nIRQ pin is asserted. */
  pending(core: number): boolean {
    return this.#cores[core]!.pin;
  }

  #core(id: number): Core {
    const core = this.#cores[id];
    if (!core) throw new RangeError(`this GIC has no core ${id}`);
    return core;
  }

  get #allCores(): number {
    return (1 << this.#cores.length) - 1;
  }

  #update(): void {
    const alone = this.#cores.length === 1;
    for (const core of this.#cores) {
      let best = IDLE_PRIORITY + 1;
      core.offered = SPURIOUS;
      for (let index = 0; this.#enabled && index < core.banks.length; index++) {
        const bank = core.banks[index]!;
        for (let ready = bank.pending & bank.enabled & ~bank.active; ready; ready &= ready - 1) {
          const bit = lowestBit(ready);
          const irq = index * 32 + bit;
          const targeted = index === 0 || alone || (this.#targets[irq]! >> core.id) & 1;
          if (!targeted || bank.priorities[bit]! >= best) continue;
          best = bank.priorities[bit]!;
          core.offered = irq;
        }
      }
      core.pin = (core.control & CpuControl.enable) !== 0 && best < core.priorityMask &&
        core.group(best) < core.runningPriority;
    }
  }

  #readDistributor(core: Core, offset: number): number {
    if (within(offset, Distributor.setEnable, Distributor.priority - Distributor.setEnable)) {
      const bank = core.banks[(offset % BIT_ARRAY_SIZE) >> 2];
      if (!bank) return 0;
      if (offset < Distributor.setPending) return bank.enabled;
      return offset < Distributor.setActive ? bank.pending : bank.active;
    }
    if (within(offset, Distributor.priority, INTERRUPT_COUNT)) {
      const priority = (irq: number) => core.banks[irq >> 5]!.priorities[irq & 31]!;
      return gatherBytes(offset - Distributor.priority, priority);
    }
    if (within(offset, Distributor.targets, INTERRUPT_COUNT)) {
      if (this.#cores.length === 1) return 0; // as the architecture asks of a uniprocessor
      const targets = (irq: number) => irq < FIRST_SHARED ? 1 << core.id : this.#targets[irq]!;
      return gatherBytes(offset - Distributor.targets, targets);
    }
    if (within(offset, Distributor.configuration, INTERRUPT_COUNT / 4)) {
      const first = (offset - Distributor.configuration) * 4;
      const edges = core.banks[first >> 5]!.edgeTriggered >>> (first & 31);
      let value = 0;
      for (let field = 0; field < 16; field++) value |= ((edges >> field) & 1) << (2 * field + 1);
      return value;
    }
    if (within(offset, Distributor.clearSoftwarePending, 2 * FIRST_PRIVATE)) {
      return gatherBytes(offset % FIRST_PRIVATE, (irq) => core.sources[irq]!);
    }
    switch (offset) {
      case Distributor.control:
        return Number(this.#enabled);
      case Distributor.type:
        return ((this.#cores.length - 1) << 5) | (INTERRUPT_COUNT / 32 - 1);
      case Distributor.implementer:
        return ARM;
      case Distributor.peripheralId2:
        return ARCHITECTURE_VERSION << 4;
      default:
        return 0;
    }
  }

  #writeDistributor(core: Core, offset: number, value: number): void {
    if (offset === Distributor.control) {
      this.#enabled = (value & 1) !== 0;
    } else if (offset === Distributor.softwareInterrupt) {
      this.#sendSoftwareInterrupt(core, value);
    } else if (offset < Distributor.priority) {
      writeBitArray(core, offset, value);
    } else if (within(offset, Distributor.configuration, INTERRUPT_COUNT / 4)) {
      const first = (offset - Distributor.configuration) * 4;
      const bank = core.banks[first >> 5]!;
      for (let field = 0; first >= FIRST_PRIVATE && field < 16; field++) {
        const edge = ((value >> (2 * field + 1)) & 1) !== 0;
        bank.edgeTriggered = withBit(bank.edgeTriggered, (first & 31) + field, edge);
      }
    } else {
      for (let lane = 0; lane < 4; lane++) {
        this.#writeDistributorByte(core, offset + lane, (value >>> (8 * lane)) & 0xff);
      }
    }
  }

  /** The registers that have a byte for each interrupt. No other can be written by the byte. */
  #writeDistributorByte(core: Core, offset: number, value: number): void {
    if (within(offset, Distributor.priority, INTERRUPT_COUNT)) {
      const irq = offset - Distributor.priority;
      core.banks[irq >> 5]!.priorities[irq & 31] = value;
    } else if (within(offset, Distributor.targets, INTERRUPT_COUNT)) {
      this.#targets[offset - Distributor.targets] = value & this.#allCores;
    } else if (within(offset, Distributor.clearSoftwarePending, 2 * FIRST_PRIVATE)) {
      const irq = offset % FIRST_PRIVATE;
      const old = core.sources[irq]!;
      const set = offset >= Distributor.setSoftwarePending;
      core.setSources(irq, set ? old | (value & this.#allCores) : old & ~value);
    }
  }

  #sendSoftwareInterrupt(sender: Core, value: number): void {
    const irq = value % FIRST_PRIVATE;
    const filter = (value >> SoftwareInterrupt.filterShift) & 3;
    const self = 1 << sender.id;
    let targets = 0;
    if (filter === SoftwareInterrupt.toList) targets = value >> SoftwareInterrupt.targetsShift;
    if (filter === SoftwareInterrupt.toOthers) targets = ~self;
    if (filter === SoftwareInterrupt.toSelf) targets = self;
    for (const core of this.#cores) {
      if ((targets >> core.id) & 1) core.setSources(irq, core.sources[irq]! | self);
    }
  }

  #readInterface(core: Core, offset: number): number {
    switch (offset) {
      case CpuInterface.control:
        return core.control;
      case CpuInterface.priorityMask:
        return core.priorityMask;
      case CpuInterface.binaryPoint:
        return core.binaryPoint;
      case CpuInterface.acknowledge:
        return this.#acknowledge(core);
      case CpuInterface.runningPriority:
        return core.runningPriority;
      case CpuInterface.highestPending:
        return identify(core, core.offered);
      case CpuInterface.implementer:
        return (ARCHITECTURE_VERSION << 16) | ARM;
      default:
        return 0;
    }
  }

  #writeInterface(core: Core, offset: number, value: number): void {
    const irq = value & INTERRUPT_ID_MASK;
    const split = (core.control & CpuControl.splitEnd) !== 0;
    switch (offset) {
      case CpuInterface.control:
        core.control = value & (CpuControl.enable | CpuControl.splitEnd);
        break;
      case CpuInterface.priorityMask:
        core.priorityMask = value & 0xff;
        break;
      case CpuInterface.binaryPoint:
        core.binaryPoint = value & 7;
        break;
      case CpuInterface.endOfInterrupt:
        if (irq >= INTERRUPT_COUNT) break;
        core.handling.pop();
        if (!split) deactivate(core, irq);
        break;
      case CpuInterface.deactivate:
        if (split && irq < INTERRUPT_COUNT) deactivate(core, irq);
        break;
    }
  }

  #acknowledge(core: Core): number {
    if (!core.pin) return SPURIOUS;
    const irq = core.offered;
    const identity = identify(core, irq);
    const bank = core.banks[irq >> 5]!;
    bank.active = withBit(bank.active, irq & 31, true);
    if (irq < FIRST_PRIVATE) core.setSources(irq, core.sources[irq]! & (core.sources[irq]! - 1));
    else bank.latched = withBit(bank.latched, irq & 31, false);
    core.handling.push(core.group(bank.priorities[irq & 31]!));
    this.#update();
    return identity;
  }
}

/** Writes one of the set and clear registers, in which a one acts and a zero does nothing. */
function writeBitArray(core: Core, offset: number, value: number): void {
  const index = (offset % BIT_ARRAY_SIZE) >> 2;
  const bank = core.banks[index];
  if (!bank) return;
  // An SGI is pending per sender, so it has registers of its own for that.
  const withoutSoftware = index === 0 ? value & ~SOFTWARE_BITS : value;
  const array = offset - offset % BIT_ARRAY_SIZE;
  if (array === Distributor.setEnable) bank.enabled |= value;
  if (array === Distributor.clearEnable) bank.enabled &= ~value;
  if (array === Distributor.setPending) bank.latched |= withoutSoftware;
  if (array === Distributor.clearPending) bank.latched &= ~withoutSoftware;
  if (array === Distributor.setActive) bank.active |= value;
  if (array === Distributor.clearActive) bank.active &= ~value;
}

function identify(core: Core, irq: number): number {
  return irq < FIRST_PRIVATE ? irq | (lowestBit(core.sources[irq]!) << SOURCE_SHIFT) : irq;
}

function deactivate(core: Core, irq: number): void {
  const bank = core.banks[irq >> 5]!;
  bank.active = withBit(bank.active, irq & 31, false);
}

function gatherBytes(first: number, byte: (irq: number) => number): number {
  return byte(first) | (byte(first + 1) << 8) | (byte(first + 2) << 16) | (byte(first + 3) << 24);
}

const within = (offset: number, start: number, size: number) =>
  offset >= start && offset < start + size;
const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);
const withBit = (bits: number, bit: number, on: boolean) =>
  on ? bits | (1 << bit) : bits & ~(1 << bit);
