// The memory and the files of the debugged process. They are reached through the servers, so a
// page that was never touched, or is in swap, reads like any other.

import { Buffer } from "node:buffer";
import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { FileControl } from "../../libsos/protocol/file.ts";
import { PagerControl } from "../../libsos/protocol/pager.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import type { Controls } from "../instrument.ts";
import type { Inferior } from "./inferior.ts";

const WORD = 8;
const MAX_PATH = 4096;

export class Contents {
  readonly #handles = new Set<number>();
  #auxiliary: { space: number; vector: Uint8Array } | undefined;

  constructor(private readonly controls: Controls, private readonly inferior: Inferior) {}

  /** It is short if the mapped memory ends, and throws only if none of it is mapped. */
  async read(address: number, length: number): Promise<Uint8Array> {
    const [pager, { space }] = [this.controls.connect(PagerControl, "pager"), this.inferior];
    const data = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const into = data.subarray(done, done + PAGE_SIZE - (address + done) % PAGE_SIZE);
      try {
        await pager.read({ space, address: address + done, into });
      } catch (error) {
        if (done === 0) throw error;
        return data.subarray(0, done);
      }
      done += into.length;
    }
    return data;
  }

  async write(address: number, from: Uint8Array): Promise<void> {
    const { space } = this.inferior;
    await this.controls.connect(PagerControl, "pager").write({ space, address, from });
  }

  /** Whether a page fault that the pager refused means SIGBUS rather than SIGSEGV. */
  async isBusError(address: number): Promise<boolean> {
    const pager = this.controls.connect(PagerControl, "pager");
    const { cause } = await pager.explain({ space: this.inferior.space, address });
    return cause === "beyondFile" || cause === "ioError";
  }

  /** It tells GDB where the program and its interpreter were loaded. */
  async auxiliaryVector(): Promise<Uint8Array> {
    const { space, initialStack } = this.inferior;
    if (this.#auxiliary?.space === space) return this.#auxiliary.vector;
    let stack = Buffer.alloc(0);
    const word = async (index: number): Promise<bigint> => {
      while (stack.length < WORD * (index + 1)) {
        stack = Buffer.concat([stack, await this.read(initialStack + stack.length, PAGE_SIZE)]);
      }
      return stack.readBigUInt64LE(WORD * index);
    };
    // The stack holds argc, then argv and envp, each ended by 0, then pairs up to one of type 0.
    let start = Number(await word(0)) + 2;
    while (await word(start++) !== 0n);
    let last = start;
    while (await word(last) !== 0n) last += 2;
    await word(last + 1);
    this.#auxiliary = { space, vector: stack.subarray(WORD * start, WORD * (last + 2)) };
    return this.#auxiliary.vector;
  }

  async programPath(): Promise<Uint8Array> {
    const [{ pid }, into] = [this.inferior, new Uint8Array(MAX_PATH)];
    const process = this.controls.connect(ProcessControl, "process");
    const { size } = await process.proc({ pid, path: `${pid}/exe`, into });
    return into.subarray(0, size);
  }

  /** Opens a file for reading, as the process would. */
  async open(path: Uint8Array): Promise<number> {
    const { handle } = await this.#files.open({ client: this.inferior.pid, path });
    this.#handles.add(handle);
    return handle;
  }

  async readFile(handle: number, position: number, length: number): Promise<Uint8Array> {
    const into = new Uint8Array(length);
    const { count } = await this.#files.read({ handle: this.#own(handle), position, into });
    return into.subarray(0, count);
  }

  status(handle: number): Promise<{ mode: number; size: number }> {
    return this.#files.status({ handle: this.#own(handle) });
  }

  async close(handle: number): Promise<void> {
    this.#handles.delete(this.#own(handle));
    await this.#files.release({ handle });
  }

  async closeAll(): Promise<void> {
    await Promise.allSettled([...this.#handles].map((handle) => this.close(handle)));
  }

  get #files() {
    return this.controls.connect(FileControl, "file");
  }

  #own(handle: number): number {
    if (this.#handles.has(handle)) return handle;
    throw new Error(`the debugger has no file ${handle} open`);
  }
}
