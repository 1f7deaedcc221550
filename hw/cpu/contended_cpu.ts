// A core that waits for the cache lines that it uses. It runs one instruction at a time, and sees
// every access, so it is far slower than a plain one.

import { CacheLines, type Contention, type Use } from "../cache_lines.ts";
import { Access, walk } from "../mmu.ts";
import type { Ram } from "../ram.ts";
import { Cpu, type CpuOptions } from "./cpu.ts";
import { Engine } from "./engine.ts";
import { INSTRUCTION_SIZE, Mode, RAM_START, Register, State, Stop } from "./layout.ts";

/** A load-exclusive and its store count as one access if at most this many instructions apart. */
const MAX_EXCLUSIVE_LENGTH = 8;

function isLoadExclusive(word: number): boolean {
  return (word & 0x3fc0_0000) === 0x0840_0000;
}

/** ADD or SUB that sets no flags, with an immediate or with a register. */
function isAddition(word: number): boolean {
  return (word & 0x3f80_0000) === 0x1100_0000 || (word & 0x3f00_0000) === 0x0b00_0000;
}

class ContendedCpu extends Cpu {
  readonly #engine: Engine;
  /** The last access of the instruction in hand. */
  #address: number | undefined;
  #writes = false;

  constructor(private readonly ram: Ram, options: CpuOptions, private readonly lines: CacheLines) {
    super(ram, options);
    this.#engine = Engine.of(ram);
  }

  readonly #notice = (place: number, writes: boolean): void => {
    this.#address = (place >>> 0) - RAM_START;
    this.#writes = writes;
  };

  override advance(limit: number, mode: number): number {
    this.#engine.port.onAccess = this.#notice;
    if (mode === Mode.step) return this.#step();
    let stop: number;
    do stop = this.#nextAccess(); while (stop === Stop.budget && this.executed < limit);
    return stop;
  }

  /** Runs one instruction, or a load-exclusive and all up to its store. */
  #nextAccess(): number {
    let stop = this.#step();
    const address = this.#address;
    if (address === undefined) return stop;
    let use: Use = this.#writes ? "store" : "load";
    if (this.#holdsExclusive && isLoadExclusive(this.#wordAt(-INSTRUCTION_SIZE))) {
      const adds = isAddition(this.#wordAt(0));
      for (let length = 1; length <= MAX_EXCLUSIVE_LENGTH && stop === Stop.budget; length++) {
        stop = this.#step();
        if (this.#holdsExclusive) this.#waitForAccess();
        else {
          if (this.#writes) use = adds && length === 2 ? "fetch-and-add" : "store";
          break;
        }
      }
    }
    this.#wait(address, use);
    return stop;
  }

  #step(): number {
    this.#address = undefined;
    this.#writes = false;
    return super.advance(this.executed + 1, Mode.step);
  }

  #waitForAccess(): void {
    if (this.#address !== undefined) this.#wait(this.#address, this.#writes ? "store" : "load");
  }

  #wait(address: number, use: Use): void {
    const nanoseconds = this.lines.wait(this.id, address, use, this.now());
    this.executed += nanoseconds;
    this.stalled += nanoseconds;
  }

  get #holdsExclusive(): boolean {
    return this.#engine.words[State.exclusive / 4] !== 0;
  }

  /** The instruction at so many bytes from the pc. */
  #wordAt(offset: number): number {
    const { words, tlb } = this.#engine;
    const pc = (words[Register.pc / 4 + 1]! >>> 0) * 2 ** 32 + (words[Register.pc / 4]! >>> 0);
    const physical = walk(this.ram, tlb.root, pc + offset, Access.execute);
    return physical < 0 ? 0 : this.ram.words[physical / 4]!;
  }
}

/** Makes cores that share one set of lines. */
export function contendedCpus(model: Contention): (ram: Ram, options: CpuOptions) => Cpu {
  const lines = new CacheLines(model);
  return (ram, options) => new ContendedCpu(ram, options, lines);
}
