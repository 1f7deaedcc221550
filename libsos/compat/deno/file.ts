// `Deno.FsFile`, which the standard streams are too.

import { SYSTEM_CALLS } from "../../abi/buffer.ts";
import { connectAsync } from "../../ipc/async_client.ts";
import { Seek } from "../../linux/file.ts";
import { linux } from "../../program/calls.ts";
import { fsync, read } from "../../program/descriptors.ts";
import { FileLinux } from "../../protocol/file_linux.ts";
import { type Bytes, viewBytes } from "../bytes.ts";
import { Descriptor, writeNow } from "../system/descriptor.ts";
import { setSize, setTimes, statOf } from "../system/files.ts";
import { isTerminal, setRawMode } from "../system/terminal.ts";
import { byteStream, streams } from "../web/byte_stream.ts";
import { attempt, denoError, errors, eventually } from "./errors.ts";
import { fileInfo } from "./file_info.ts";

export const SeekMode = { Start: Seek.set, Current: Seek.current, End: Seek.end };

/** The operations of `flock`. */
const Lock = { shared: 1, exclusive: 2, release: 8 } as const;

/** The stream closes the descriptor at its end. */
export function readableOf(descriptor: Descriptor): ReadableStream<Bytes> {
  const next = async (): Promise<Bytes | undefined> => {
    const piece = await descriptor.readPiece().catch(rethrow);
    if (piece === undefined) descriptor.closeIfOpen();
    return piece;
  };
  return byteStream(next, () => descriptor.closeIfOpen());
}

export function writableOf(descriptor: Descriptor): WritableStream<Uint8Array> {
  return new (streams().WritableStream)({
    write: (chunk) => descriptor.write(viewBytes(chunk)).catch(rethrow),
    close: () => descriptor.closeIfOpen(),
    abort: () => descriptor.closeIfOpen(),
  });
}

function rethrow(error: unknown): never {
  throw denoError(error);
}

/** Null stands for the end of the file. */
const countOrEnd = (count: number, into: Uint8Array): number | null =>
  count === 0 && into.length > 0 ? null : count;

export class FsFile {
  readonly #descriptor: Descriptor;
  #readable: ReadableStream<Bytes> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  constructor(fd: number) {
    this.#descriptor = new Descriptor(fd);
  }

  get readable(): ReadableStream<Bytes> {
    return this.#readable ??= readableOf(this.#descriptor);
  }

  get writable(): WritableStream<Uint8Array> {
    return this.#writable ??= writableOf(this.#descriptor);
  }

  readSync(into: Uint8Array): number | null {
    return countOrEnd(this.#use((fd) => read(fd, into)), into);
  }

  async read(into: Uint8Array): Promise<number | null> {
    this.#checkOpen();
    return countOrEnd(await this.#descriptor.read(into).catch(rethrow), into);
  }

  writeSync(bytes: Uint8Array): number {
    this.#use((fd) => writeNow(fd, viewBytes(bytes)));
    return bytes.byteLength;
  }

  async write(bytes: Uint8Array): Promise<number> {
    this.#checkOpen();
    await eventually(() => this.#descriptor.write(viewBytes(bytes)));
    return bytes.byteLength;
  }

  seekSync(offset: number | bigint, whence: number): number {
    return this.#use((fd) => linux.lseek({ fd, offset: Number(offset), whence }).result);
  }

  statSync(): object {
    return fileInfo(this.#use((fd) => statOf(fd)));
  }

  truncateSync(length = 0): void {
    this.#use((fd) => setSize(fd, length));
  }

  syncSync(): void {
    this.#use(fsync);
  }

  syncDataSync(): void {
    this.#use(fsync);
  }

  utimeSync(accessed: unknown, modified: unknown): void {
    this.#use((fd) => setTimes(fd, accessed, modified));
  }

  lockSync(exclusive = false): void {
    this.#use((fd) => linux.flock({ fd, operation: exclusive ? Lock.exclusive : Lock.shared }));
  }

  async lock(exclusive = false): Promise<void> {
    const request = {
      fd: this.#use((fd) => fd),
      operation: exclusive ? Lock.exclusive : Lock.shared,
    };
    await connectAsync(FileLinux, SYSTEM_CALLS).flock(request).catch(rethrow);
  }

  unlockSync(): void {
    this.#use((fd) => linux.flock({ fd, operation: Lock.release }));
  }

  isTerminal(): boolean {
    return this.#use(isTerminal);
  }

  setRaw(raw: boolean): void {
    this.#use((fd) => setRawMode(fd, raw));
  }

  close(): void {
    this.#use(() => this.#descriptor.close());
  }

  [Symbol.dispose](): void {
    this.#descriptor.closeIfOpen();
  }

  #checkOpen(): void {
    if (this.#descriptor.closed) throw new errors.BadResource("Bad resource ID");
  }

  #use<Result>(action: (fd: number) => Result): Result {
    this.#checkOpen();
    return attempt(() => action(this.#descriptor.fd));
  }
}

for (const name of ["seek", "stat", "truncate", "sync", "syncData", "utime", "unlock"] as const) {
  Reflect.set(
    FsFile.prototype,
    name,
    function (this: FsFile, ...values: unknown[]): Promise<unknown> {
      return eventually(() => Reflect.apply(this[`${name}Sync`], this, values));
    },
  );
}
