// The swap device: numbered slots of one page each, in a host file or in the host's memory.

const SLOT_BYTES = 4096;
/** Memory is taken from the host in pieces of this size. */
const CHUNK_BYTES = 1 << 20;

/** Bytes by offset. What is read has been written. */
export interface Medium extends Disposable {
  read(offset: number, into: Uint8Array): void;
  write(offset: number, from: Uint8Array): void;
}

function failure(code: string, detail: string): Error {
  return Object.assign(new Error(detail), { code, detail });
}

/**
 * A file in the host's temporary folder, made at the first write. It loses its name at once, so
 * nobody else can open it, and the host frees it however this process ends.
 */
export class TemporaryFile implements Medium {
  #file: Deno.FsFile | undefined;

  read(offset: number, into: Uint8Array): void {
    this.#file?.seekSync(offset, Deno.SeekMode.Start);
    for (let done = 0; done < into.length;) {
      const count = this.#file?.readSync(into.subarray(done));
      if (!count) throw failure("EIO", "the slot was never written");
      done += count;
    }
  }

  write(offset: number, from: Uint8Array): void {
    try {
      const file = this.#file ??= createNameless();
      file.seekSync(offset, Deno.SeekMode.Start);
      for (let done = 0; done < from.length;) done += file.writeSync(from.subarray(done));
    } catch (error) {
      const cause = (error as Error).message.replace(/ \(os error.*/s, "");
      throw failure("ENOSPC", `the host's temporary folder (TMPDIR): ${cause}`);
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
  }
}

function createNameless(): Deno.FsFile {
  const path = Deno.makeTempFileSync({ prefix: "sos-swap-" });
  try {
    return Deno.openSync(path, { read: true, write: true });
  } finally {
    Deno.removeSync(path);
  }
}

export class HostMemory implements Medium {
  readonly #chunks = new Map<number, Uint8Array>();

  read(offset: number, into: Uint8Array): void {
    for (let done = 0; done < into.length; done += SLOT_BYTES) {
      into.set(this.#slotAt(offset + done), done);
    }
  }

  write(offset: number, from: Uint8Array): void {
    for (let done = 0; done < from.length; done += SLOT_BYTES) {
      this.#slotAt(offset + done).set(from.subarray(done, done + SLOT_BYTES));
    }
  }

  [Symbol.dispose](): void {
    this.#chunks.clear();
  }

  #slotAt(offset: number): Uint8Array {
    const key = Math.floor(offset / CHUNK_BYTES);
    let chunk = this.#chunks.get(key);
    if (!chunk) this.#chunks.set(key, chunk = new Uint8Array(CHUNK_BYTES));
    return chunk.subarray(offset % CHUNK_BYTES, offset % CHUNK_BYTES + SLOT_BYTES);
  }
}

export class SwapDevice implements Disposable {
  constructor(private readonly medium: Medium, private readonly bytes: number) {}

  read({ slots, into }: { slots: number[]; into: Uint8Array }): object {
    this.#forEachRun(slots, into, (offset, part) => this.medium.read(offset, part));
    return {};
  }

  write({ slots, from }: { slots: number[]; from: Uint8Array }): object {
    this.#forEachRun(slots, from, (offset, part) => this.medium.write(offset, part));
    return {};
  }

  [Symbol.dispose](): void {
    this.medium[Symbol.dispose]();
  }

  /** Slots that follow each other take one transfer. */
  #forEachRun(
    slots: number[],
    data: Uint8Array,
    transfer: (offset: number, part: Uint8Array) => void,
  ): void {
    if (data.length < slots.length * SLOT_BYTES) throw failure("EINVAL", "the lease is too short");
    if (slots.some((slot) => (slot + 1) * SLOT_BYTES > this.bytes)) {
      throw failure("ERANGE", "the slot lies beyond the end of swap");
    }
    for (let first = 0, next = 1; first < slots.length; first = next++) {
      while (slots[next] === slots[next - 1]! + 1) next++;
      transfer(slots[first]! * SLOT_BYTES, data.subarray(first * SLOT_BYTES, next * SLOT_BYTES));
    }
  }
}
