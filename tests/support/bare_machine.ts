// A processor with page tables and nothing else, for tests of the processor alone.

import { Cpu, type CpuOptions } from "../../hw/cpu/cpu.ts";
import { Access, walk } from "../../hw/mmu.ts";
import { Ram } from "../../hw/ram.ts";

export const PAGE = 4096;
export const PC = 32;
export const SP = 31;

export const Descriptor = {
  table: 3n,
  /** A valid page that EL0 may read, write and execute, with its access flag set. */
  page: 3n | 1n << 6n | 1n << 10n,
  user: 1n << 6n,
  readOnly: 1n << 7n,
  accessed: 1n << 10n,
  executeNever: 1n << 54n,
};

export class BareMachine {
  readonly ram: Ram;
  readonly cpu: Cpu;
  /** The root table that `map` and the copies use. */
  root: number;
  /** Instructions executed by `run`. */
  executed = 0;
  #nextFrame = 0;

  constructor(
    { size = 64 << 20, ...options }: Pick<CpuOptions, "hotness" | "keeping"> & { size?: number } =
      {},
  ) {
    this.ram = new Ram(size);
    this.cpu = new Cpu(this.ram, { id: 0, ...options, counter: (count) => this.executed + count });
    this.root = this.allocate();
    this.cpu.mmu.setRoot(this.root, 1);
  }

  /** The address of a frame that has never been used. */
  allocate(): number {
    if (this.#nextFrame === this.ram.size) throw new Error("the bare machine is out of RAM");
    return (this.#nextFrame += PAGE) - PAGE;
  }

  /** The physical address of the descriptor for an address at a level. Makes the tables above. */
  descriptorOf(address: number, level = 3): number {
    const { view } = this.ram;
    let table = this.root;
    for (let at = 0;; at++) {
      const entry = table + Math.floor(address / 2 ** (39 - 9 * at)) % 512 * 8;
      if (at === level) return entry;
      if (!view.getUint32(entry, true)) view.setUint32(entry, this.allocate() | 3, true);
      table = view.getUint32(entry, true) - 3;
    }
  }

  /** Maps a page, and gives its frame. */
  map(address: number, frame = this.allocate(), bits = Descriptor.page): number {
    this.ram.view.setBigUint64(this.descriptorOf(address), BigInt(frame) | bits, true);
    this.cpu.mmu.invalidatePage(this.cpu.mmu.asid, address);
    return frame;
  }

  unmap(address: number): void {
    this.map(address, 0, 0n);
  }

  /** Makes an absent page present. */
  touch(address: number): void {
    this.map(address - address % PAGE);
  }

  read(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.#pieces(address, length, (physical, done, size) => {
      bytes.set(this.ram.bytes.subarray(physical, physical + size), done);
    });
    return bytes;
  }

  write(address: number, bytes: Uint8Array): void {
    this.#pieces(address, bytes.length, (physical, done, size) => {
      this.ram.bytes.set(bytes.subarray(done, done + size), physical);
      this.ram.changed(physical, size);
    });
  }

  /** Puts instructions at an address, and the pc there. */
  load(address: number, words: ArrayLike<number>): void {
    this.write(address, new Uint8Array(Uint32Array.from(words).buffer));
    this.cpu.registers.x[PC] = BigInt(address);
  }

  run(limit = 1e9): boolean {
    const took = this.cpu.run(limit);
    this.executed += this.cpu.executed;
    return took;
  }

  #pieces(address: number, length: number, visit: (at: number, done: number, n: number) => void) {
    for (let done = 0; done < length;) {
      const at = address + done;
      if (walk(this.ram, this.root, at, Access.read) < 0) this.touch(at);
      const size = Math.min(length - done, PAGE - at % PAGE);
      visit(walk(this.ram, this.root, at, Access.read), done, size);
      done += size;
    }
  }
}
