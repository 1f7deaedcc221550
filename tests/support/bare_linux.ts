// Runs one arm64 Linux program on a bare processor, with just enough system calls for a program
// that computes and reads files. It tests and profiles the processor with no kernel in the way:
//
//     deno run -A tests/support/bare_linux.ts [--root DIR] [--hotness N] PROGRAM [ARG...]

import fs from "node:fs";
import { constants } from "node:os";
import { CLASS_SHIFT, ExceptionClass } from "../../hw/cpu/syndrome.ts";
import { BareMachine, PAGE, PC, SP } from "./bare_machine.ts";

const PROGRAM_BASE = 0x55_0000_0000;
const MAP_BASE = 0x7f_2000_0000;
const STACK_TOP = 0x7f_ffff_0000;
const STACK_SIZE = 64 << 20;
const HWCAP = 0xfb; // Floating point, Advanced SIMD, AES, PMULL, SHA-1, SHA-2 and CRC32.
const [MAP_FIXED, MAP_ANONYMOUS] = [0x10, 0x20];
const { ENOSYS, ENOTTY, EINVAL } = constants.errno;

export interface BareOptions {
  /** The folder that absolute paths start in. */
  root?: string;
  hotness?: number;
  /** Instructions in each run of the processor. */
  slice?: number;
  output?: (bytes: Uint8Array) => void;
}

interface Mapping {
  start: number;
  end: number;
  contents?: Uint8Array;
}

interface OpenFile {
  path: string;
  position: number;
  contents?: Uint8Array;
}

const roundUp = (value: number) => Math.ceil(value / PAGE) * PAGE;
const wide = (...values: number[]) => new Uint8Array(BigInt64Array.from(values, BigInt).buffer);

export class BareLinux extends BareMachine {
  readonly #mappings: Mapping[] = [{ start: STACK_TOP - STACK_SIZE, end: STACK_TOP }];
  readonly #files: OpenFile[] = [0, 1, 2].map(() => ({ path: "/dev/null", position: 0 }));
  readonly #heap: Mapping = { start: 0, end: 0 };
  #nextMap = MAP_BASE;
  #status: number | undefined;

  constructor(private readonly options: BareOptions = {}) {
    super({ hotness: options.hotness, size: 1 << 30 });
  }

  /** Runs a program to its end, and gives its exit status. */
  execute(argv: string[]): number {
    this.#start(argv);
    const { cpu } = this;
    const { x } = cpu.registers;
    while (this.#status === undefined) {
      if (!this.run(this.options.slice ?? 5_000_000)) continue;
      const kind = cpu.esr >>> CLASS_SHIFT;
      if (kind === ExceptionClass.supervisorCall) {
        const operands = Array.from(x.subarray(0, 6), (value) => Number(BigInt.asIntN(64, value)));
        x[0] = BigInt(this.#call(Number(x[8]), operands));
      } else if (kind === ExceptionClass.dataAbort || kind === ExceptionClass.instructionAbort) {
        this.touch(cpu.far);
      } else {
        throw new Error(`exception ${cpu.esr.toString(16)} at ${x[PC]!.toString(16)}`);
      }
    }
    return this.#status;
  }

  override touch(address: number): void {
    const page = address - address % PAGE;
    const mapping = this.#mappings.findLast(({ start, end }) => start <= page && page < end);
    if (!mapping) {
      const pc = this.cpu.registers.x[PC]!;
      throw new Error(`bad address ${address.toString(16)} at ${pc.toString(16)}`);
    }
    const offset = page - mapping.start;
    this.ram.bytes.set(mapping.contents?.subarray(offset, offset + PAGE) ?? [], this.map(page));
  }

  #start(argv: string[]): void {
    const program = this.#loadElf(argv[0]!, PROGRAM_BASE);
    const loader = program.interpreter ? this.#loadElf(program.interpreter, MAP_BASE) : undefined;
    this.#nextMap = loader?.end ?? MAP_BASE;
    this.#heap.start = this.#heap.end = program.end;
    this.#mappings.push(this.#heap);
    let top = STACK_TOP - 16;
    const random = top;
    const pointers = argv.map((text) => {
      const bytes = new TextEncoder().encode(text + "\0");
      this.write(top -= bytes.length, bytes);
      return top;
    });
    const auxiliary = [
      [3, program.headers, 4, 56, 5, program.headerCount, 6, PAGE, 7, loader ? MAP_BASE : 0],
      [9, program.entry, 16, HWCAP, 25, random, 0, 0],
    ].flat();
    const stack = wide(argv.length, ...pointers, 0, 0, ...auxiliary);
    top -= stack.length;
    this.write(top -= top % 16, stack);
    this.cpu.registers.x[SP] = BigInt(top);
    this.cpu.registers.x[PC] = BigInt((loader ?? program).entry);
  }

  #loadElf(path: string, preferredBase: number) {
    const file = fs.readFileSync(this.#hostPath(path));
    const at = (offset: number) => Number(file.readBigUInt64LE(offset));
    const base = file.readUInt16LE(16) === 2 ? 0 : preferredBase;
    const headerCount = file.readUInt16LE(56);
    let [headers, end, interpreter] = [0, 0, ""];
    for (let header = at(32); header < at(32) + 56 * headerCount; header += 56) {
      const [offset, address, size] = [at(header + 8), base + at(header + 16), at(header + 32)];
      const type = file.readUInt32LE(header);
      if (type === 3) interpreter = file.toString("latin1", offset, offset + size - 1);
      if (type !== 1) continue;
      const slack = address % PAGE;
      headers ||= address + at(32);
      end = roundUp(address + at(header + 40));
      const contents = file.subarray(offset - slack, offset + size);
      this.#mappings.push({ start: address - slack, end, contents });
    }
    return { entry: base + at(24), headers, headerCount, end, interpreter };
  }

  #call(number: number, operands: number[]): number {
    try {
      return this.#dispatch(number, operands as [number, number, number, number, number, number]);
    } catch (error) {
      const errno = constants.errno[(error as { code: "ENOENT" }).code];
      if (!errno) throw error;
      return -errno;
    }
  }

  #dispatch(number: number, [a, b, c, d, , f]: [number, number, number, number, number, number]) {
    const file = this.#files[a | 0]!;
    switch (number) {
      case 17: // getcwd
        return this.#give(a, Uint8Array.of(0x2f, 0), 2);
      case 24: // dup3
        this.#files[b] = file;
        return b;
      case 29: // ioctl
        return -ENOTTY;
      case 48: // faccessat
        fs.accessSync(this.#hostPath(this.#text(b)));
        return 0;
      case 56: { // openat
        const path = this.#hostPath(this.#text(b));
        const contents = fs.statSync(path).isFile() ? fs.readFileSync(path) : undefined;
        return this.#files.push({ path, position: 0, contents }) - 1;
      }
      case 61: // getdents64
        return this.#list(file, b, c);
      case 62: // lseek
        return file.position = [0, file.position, file.contents?.length ?? 0][c]! + b;
      case 63: { // read
        const bytes = file.contents?.subarray(file.position, file.position + c) ?? new Uint8Array();
        file.position += bytes.length;
        return this.#give(b, bytes, bytes.length);
      }
      case 64: // write
        this.options.output?.(this.read(b, c));
        return c;
      case 66: { // writev
        const parts = Array.from(new BigInt64Array(this.read(b, 16 * c).buffer), Number);
        let total = 0;
        for (let n = 0; n < parts.length; n += 2) total += this.#call(64, [a, ...parts.slice(n)]);
        return total;
      }
      case 78: // readlinkat
        return -EINVAL;
      case 79: // newfstatat
        return this.#stat(this.#text(b) ? this.#hostPath(this.#text(b)) : file.path, c);
      case 80: // fstat
        return this.#stat(file.path, b);
      case 93: // exit
      case 94: // exit_group
        return this.#status = a & 0xff;
      case 113: // clock_gettime
        return this.#give(b, wide(Math.floor(this.executed / 1e9), this.executed % 1e9), 0);
      case 214: // brk
        return this.#heap.end = Math.max(a, this.#heap.end);
      case 222: { // mmap
        const start = d & MAP_FIXED ? a : (this.#nextMap += roundUp(b)) - roundUp(b);
        const source = d & MAP_ANONYMOUS ? undefined : this.#files.at(-1)!.contents;
        if (d & MAP_FIXED) { for (let page = a; page < a + b; page += PAGE) this.unmap(page); }
        this.#mappings.push({ start, end: start + roundUp(b), contents: source?.subarray(f) });
        return start;
      }
      case 278: // getrandom
        return this.#give(a, new Uint8Array(b), b);
      default: // fcntl, close, futex, signals, ids, munmap, mprotect and madvise succeed.
        return [25, 57, 96, 98, 134, 135, 172, 174, 175, 176, 177, 215, 226, 233].includes(number)
          ? 0
          : -ENOSYS;
    }
  }

  #list(folder: OpenFile, address: number, room: number): number {
    let used = 0;
    for (const name of fs.readdirSync(folder.path).sort().slice(folder.position)) {
      const entry = new Uint8Array(name.length + 27 & ~7);
      if (used + entry.length > room) break;
      entry.set(wide(1, ++folder.position, entry.length));
      entry.set(new TextEncoder().encode(name), 19);
      used += this.#give(address + used, entry, entry.length);
    }
    return used;
  }

  #stat(path: string, address: number): number {
    const { ino, mode, size, mtimeMs } = fs.statSync(path);
    const time = Math.floor(mtimeMs / 1000);
    const fields = [1, ino, mode + 2 ** 32, 0, 0, 0, size, PAGE, 0, time, 0, time, 0, time, 0, 0];
    return this.#give(address, wide(...fields), 0);
  }

  #give(address: number, bytes: Uint8Array, result: number): number {
    this.write(address, bytes);
    return result;
  }

  #text(address: number): string {
    let text = "";
    for (let byte; (byte = this.read(address++, 1)[0]);) text += String.fromCharCode(byte);
    return text;
  }

  #hostPath(path: string): string {
    const inRoot = (this.options.root ?? "") + path;
    return fs.existsSync(inRoot) || !fs.existsSync(path) || path.includes("/lib") ? inRoot : path;
  }
}

if (import.meta.main) {
  const argv = [...Deno.args];
  const option = (name: string) => argv[0] === name ? argv.splice(0, 2)[1] : undefined;
  const [root, hotness] = [option("--root"), option("--hotness")];
  const start = performance.now();
  const machine = new BareLinux({
    root,
    hotness: hotness === undefined ? undefined : Number(hotness),
    output: (bytes) => void fs.writeSync(1, bytes),
  });
  const status = machine.execute(argv);
  const milliseconds = performance.now() - start;
  const figures = { milliseconds, instructions: machine.executed, ...machine.cpu.statistics };
  console.error(Object.entries(figures).map(([key, n]) => `${key}=${Math.round(n)}`).join(" "));
  Deno.exit(status);
}
