// The files of a virtual machine: a kernel or an initramfs in the host's memory, or a raw disk.

function failure(code: string, detail: string): Error {
  return Object.assign(new Error(detail), { code, detail });
}

function checkRange(position: number, length: number, size: number): void {
  if (position + length > size) throw failure("ERANGE", "the range ends beyond the file");
}

export class BootFile {
  constructor(private readonly bytes: Uint8Array) {}

  read({ position, into }: { position: number; into: Uint8Array }): void {
    checkRange(position, into.length, this.bytes.length);
    into.set(this.bytes.subarray(position, position + into.length));
  }

  write(): void {
    throw failure("EROFS", "only a disk can be written");
  }

  flush(): void {}
}

function open(path: string): { file: Deno.FsFile; readOnly: boolean } {
  try {
    return { file: Deno.openSync(path, { read: true, write: true }), readOnly: false };
  } catch {
    return { file: Deno.openSync(path), readOnly: true };
  }
}

/** It keeps the size that it has when it is opened. A file that cannot be written is read-only. */
export class DiskFile implements Disposable {
  readonly bytes: number;
  readonly readOnly: boolean;
  readonly #file: Deno.FsFile;

  constructor(path: string) {
    ({ file: this.#file, readOnly: this.readOnly } = open(path));
    // Two guests that wrote to one file system would ruin it.
    if (!this.#file.tryLockSync(!this.readOnly)) {
      this.#file.close();
      throw new Error(`${path} is in use by another guest`);
    }
    this.bytes = this.#file.statSync().size;
  }

  read({ position, into }: { position: number; into: Uint8Array }): void {
    this.#seek(position, into.length);
    for (let done = 0; done < into.length;) {
      const count = this.#file.readSync(into.subarray(done));
      if (!count) throw failure("EIO", "the file has been cut short");
      done += count;
    }
  }

  write({ position, from }: { position: number; from: Uint8Array }): void {
    if (this.readOnly) throw failure("EROFS", "the file is read-only");
    this.#seek(position, from.length);
    for (let done = 0; done < from.length;) done += this.#file.writeSync(from.subarray(done));
  }

  /** The host may take long over this, so the rest of the machine goes on meanwhile. */
  async flush(): Promise<void> {
    if (!this.readOnly) await this.#file.syncData();
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }

  #seek(position: number, length: number): void {
    checkRange(position, length, this.bytes);
    this.#file.seekSync(position, Deno.SeekMode.Start);
  }
}
