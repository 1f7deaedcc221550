// A64 code in an address space of its own, with no process around it. Its maker starts threads at
// its functions, and reads and writes its variables, by their names in C.
//
// Build it with `sos cc -nostdlib`, from source that includes <sos/threads.h>.

import { type CapPointer, PAGE_SIZE, PageRights, RegisterImage } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { AddressSpace, Frames, MAX_COPY_BYTES, MAX_PAGES_PER_MAP } from "../abi/objects.ts";
import { boot } from "../ipc/boot.ts";
import { type Client, connect } from "../ipc/client.ts";
import { timerCapability } from "./clock.ts";
import { type ElfSymbol, readElf } from "./elf.ts";
import type { Kit } from "./kit.ts";
import { KitThread, type ThreadOptions } from "./thread.ts";

/** Each thread has an area here: a gap, its stack, and a page with its IPC buffer. */
const THREAD_AREAS = 2 ** 32;
const DEFAULT_STACK_BYTES = 16 << 10;
/** In the last page, after the buffer: what TPIDR_EL0 points at. Its second word is the buffer. */
const CONTROL_BLOCK = 2048;
const MAX_CORES = 8;
const WORD_BYTES = 8;

interface Region {
  address: number;
  pages: number;
  frames: CapPointer;
}

function wordsOf(values: readonly number[]): Uint8Array {
  return new Uint8Array(BigInt64Array.from(values, BigInt).buffer);
}

export class BareProgram {
  readonly addressSpace: CapPointer;
  readonly #symbols: Map<string, ElfSymbol>;
  readonly #regions: Region[] = [];
  #nextArea = THREAD_AREAS;

  constructor(readonly kit: Kit, file: Uint8Array) {
    const { segments, symbols } = readElf(file);
    this.#symbols = symbols;
    this.addressSpace = kit.make("addressSpace");
    for (const { address, size, data, rights } of segments) {
      const offset = address % PAGE_SIZE;
      if (size > 0) this.allocate(address - offset, Math.ceil((offset + size) / PAGE_SIZE), rights);
      this.write(address, data);
    }
  }

  addressOf(symbol: string): number {
    return this.#symbol(symbol).address;
  }

  /** Maps new zeroed pages at `address`, and returns their frames. */
  allocate(address: number, pages: number, rights?: number): CapPointer {
    const frames = this.kit.make("frames", pages);
    this.map(address, frames, pages, rights);
    return frames;
  }

  /** Maps the first `pages` of `frames`, which other programs may have mapped too. */
  map(
    address: number,
    frames: CapPointer,
    pages: number,
    rights: number = PageRights.read | PageRights.write,
  ): void {
    const space = connect(AddressSpace, this.addressSpace);
    for (let done = 0; done < pages;) {
      const length = Math.min(pages - done, MAX_PAGES_PER_MAP);
      const run = Array.from({ length }, (_, index) => done + index);
      const at = address + done * PAGE_SIZE;
      const { mapped } = space.map({ frames, address: at, pages: run, rights, zero: false });
      if (mapped === 0) space.installTable({ table: this.kit.make("pageTable"), address: at });
      done += mapped;
    }
    this.#regions.push({ address, pages, frames });
  }

  /** The frames that hold a variable or an address, and its place in them. */
  locate(place: string | number): { frames: CapPointer; offset: number } {
    const at = typeof place === "string" ? this.addressOf(place) : place;
    const region = this.#regions.findLast(({ address, pages }) =>
      at >= address && at < address + pages * PAGE_SIZE
    );
    if (!region) throw new Failure(Errno.EFAULT, `nothing is mapped at 0x${at.toString(16)}`);
    return { frames: region.frames, offset: at - region.address };
  }

  write(place: string | number, data: Uint8Array): void {
    this.#inParts(place, data, (frames, offset, from) => frames.write({ offset, from }));
  }

  /** A whole variable, or `length` bytes. */
  read(place: string | number, length: number = this.#symbol(String(place)).size): Uint8Array {
    const data = new Uint8Array(length);
    this.#inParts(place, data, (frames, offset, into) => frames.read({ offset, into }));
    return data;
  }

  /** Writes 64-bit integers. */
  set(place: string | number, ...values: number[]): void {
    this.write(place, wordsOf(values));
  }

  /** Reads a variable made of 64-bit integers, or `count` of them. */
  get(place: string | number, count?: number): number[] {
    const { buffer } = this.read(place, count === undefined ? count : count * WORD_BYTES);
    return Array.from(new BigInt64Array(buffer), Number);
  }

  /** A thread that calls the function `entry` with the argument of `start`, and ends at its end. */
  thread(entry: string, options: ThreadOptions & { stackBytes?: number }): KitThread<number> {
    const [pc, address] = [this.addressOf("sos_thread_entry"), this.addressOf(entry)];
    const stackPages = Math.ceil((options.stackBytes ?? DEFAULT_STACK_BYTES) / PAGE_SIZE);
    const stack = this.#nextArea + PAGE_SIZE;
    const ipcBuffer = stack + stackPages * PAGE_SIZE;
    this.allocate(stack, stackPages + 1);
    this.#nextArea = ipcBuffer + PAGE_SIZE;
    this.set(ipcBuffer + CONTROL_BLOCK, 0, ipcBuffer);

    const made = new KitThread<number>(this.kit, { name: entry, ...options }, (thread, x0) => {
      const registers = new Uint8Array(RegisterImage.size);
      registers.set(wordsOf([x0, address, thread.cap, thread.ended]));
      registers.set(wordsOf([ipcBuffer, pc, ipcBuffer + CONTROL_BLOCK]), RegisterImage.sp);
      thread.control.writeRegisters({ registers });
    });
    made.control.configure({ addressSpace: this.addressSpace, ipcBuffer });
    return made;
  }

  /** Lets the program's own `sos_kit_open` succeed, with memory out of its maker's kit. */
  shareKit(): void {
    const { memory, authority, cspace, callTable } = this.kit;
    const cores = Array.from({ length: MAX_CORES }, (_, id) => boot.caps[`schedControl${id}`] ?? 0);
    // In the order of `sos_authority_t`.
    const caps = [memory, authority, cspace, this.addressSpace, callTable, timerCapability()];
    this.write("sos_given_authority", new Uint8Array(Uint32Array.of(...caps, ...cores).buffer));
  }

  #symbol(name: string): ElfSymbol {
    const symbol = this.#symbols.get(name);
    if (symbol) return symbol;
    throw new Failure(Errno.ENOENT, `the program has no global symbol "${name}"`);
  }

  #inParts(
    place: string | number,
    data: Uint8Array,
    copy: (frames: Client<typeof Frames.methods>, offset: number, part: Uint8Array) => void,
  ): void {
    if (data.length === 0) return;
    const { frames, offset } = this.locate(place);
    for (let done = 0; done < data.length; done += MAX_COPY_BYTES) {
      copy(connect(Frames, frames), offset + done, data.subarray(done, done + MAX_COPY_BYTES));
    }
  }
}
