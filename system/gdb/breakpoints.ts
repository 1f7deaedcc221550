// Breakpoints that only the debugged process meets.
//
// A `brk` is put straight into the frame that holds the instruction, just before the process runs,
// and taken out before anyone else can see that frame: another thread, or a server through the
// kernel. So a shared page is not copied, a forked child inherits nothing, and swap gets the real
// code. A page that is not resident needs no `brk`: running it faults first.

import { Access, walk } from "../../hw/mmu.ts";
import type { Ram } from "../../hw/ram.ts";

const BRK = 0xd420_0000;
const INSTRUCTION_BYTES = 4;

export class Breakpoints {
  /** How many breakpoints there are at each address. */
  readonly #counts = new Map<number, number>();
  /** The instructions that are displaced now, by physical address. */
  readonly #displaced = new Map<number, number>();

  constructor(private readonly ram: Ram) {}

  has(address: number): boolean {
    return this.#counts.has(address);
  }

  add(address: number): void {
    if (address % INSTRUCTION_BYTES !== 0) throw new Error("no instruction starts there");
    this.#counts.set(address, (this.#counts.get(address) ?? 0) + 1);
  }

  remove(address: number): void {
    this.lift();
    const count = this.#counts.get(address) ?? 0;
    if (count > 1) this.#counts.set(address, count - 1);
    else this.#counts.delete(address);
  }

  clear(): void {
    this.lift();
    this.#counts.clear();
  }

  /** `root` is the physical address of the process's page tables. */
  plant(root: number): void {
    for (const address of this.#counts.keys()) {
      const physical = walk(this.ram, root, address, Access.execute);
      if (physical < 0) continue;
      const instruction = this.ram.view.getUint32(physical, true);
      if (instruction === BRK) continue;
      this.#displaced.set(physical, instruction);
      this.#store(physical, BRK);
    }
  }

  lift(): void {
    if (this.#displaced.size === 0) return;
    for (const [physical, instruction] of this.#displaced) {
      // The program may have written new code there.
      if (this.ram.view.getUint32(physical, true) === BRK) this.#store(physical, instruction);
    }
    this.#displaced.clear();
  }

  #store(physical: number, instruction: number): void {
    this.ram.view.setUint32(physical, instruction, true);
    this.ram.changed(physical, INSTRUCTION_BYTES);
  }
}
