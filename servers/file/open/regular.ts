// An open regular file, on any file system.
//
// A transfer goes in steps, and the offset and the call's progress move together after each. A step
// that a restart repeats lands in the same place: at the restored offset, or for an append where
// the call's intent says.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open, Seek } from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "../buffers.ts";
import { type Call, Signal } from "../call.ts";
import type { Attributes, Awaitable, Changes, FileSystem, Target } from "../file_system.ts";
import { Table } from "../store/journal.ts";
import { head, movedOrThrow, type Transfer } from "../transfer.ts";
import { Mutex } from "../waiting.ts";
import { type Manner, OpenFile, type Opening } from "./open_file.ts";

export const LARGEST_FILE = Number.MAX_SAFE_INTEGER;
export const Seal = {
  seal: 1,
  shrink: 2,
  grow: 4,
  write: 8,
  futureWrite: 0x10,
  all: 0x1f,
} as const;

interface Details {
  token: number;
  /** Only a file from `memfd_create` has them. */
  seals?: number;
}

export class RegularFile extends OpenFile {
  readonly kind = "regular";
  override readonly seekable = true;
  override readonly pollable = false;
  readonly target: Target;
  offset = 0;
  seals: number | undefined;
  readonly #system: FileSystem;
  /** Held by a call that uses the offset. */
  readonly #moving = new Mutex();

  constructor(opening: Opening, { token, seals }: Details) {
    super(opening);
    this.target = { node: opening.entry, token };
    this.seals = seals;
    this.#system = opening.entry.mount.system;
  }

  get sealedAgainstWrites(): boolean {
    return this.#sealed(Seal.write | Seal.futureWrite);
  }

  override attributes(): Awaitable<Attributes> {
    const { entry } = this;
    return entry.mount.external ? this.#system.attributes(this.target) : super.attributes();
  }

  override change(changes: Changes): Awaitable<void> {
    return this.#system.change(this.target, changes);
  }

  moveTo(offset: number): number {
    this.offset = offset;
    this.state.journal.put(Table.offset, this.id, offset);
    return offset;
  }

  override async read(call: Call, into: Transfer, { position }: Manner): Promise<number> {
    const { buffers, handles } = this.state;
    const waiting = position === undefined && call.lock(this.#moving);
    if (waiting) await waiting;
    let done = call.progress;
    const block = buffers.take(Math.min(into.length - done, STEP_BYTES));
    try {
      while (done < into.length) {
        const at = position === undefined ? this.offset : position + done;
        const part = head(block, Math.min(block.length, into.length - done));
        const flushing = handles.beforeRead(this.identity, at, part.length);
        if (flushing) await flushing;
        const reading = this.readAt(at, part);
        const count = typeof reading === "number" ? reading : await reading;
        if (count === 0) break;
        await into.put(done, head(part, count));
        done += count;
        if (position === undefined) this.moveTo(at + count);
        if (count < part.length) break;
        if (done < into.length) call.progress = done;
      }
      return done;
    } catch (error) {
      return movedOrThrow(done, error);
    } finally {
      buffers.give(block);
      if (position === undefined) this.#moving.unlock();
    }
  }

  override async write(call: Call, from: Transfer, manner: Manner): Promise<number> {
    const { position, flags = this.flags } = manner;
    const { buffers, handles } = this.state;
    const appends = (flags & Open.append) !== 0;
    const mutex = appends ? this.entry.mount.appending : position === undefined && this.#moving;
    const waiting = mutex && call.lock(mutex);
    if (waiting) await waiting;
    let done = call.progress;
    const block = buffers.take(Math.min(from.length - done, STEP_BYTES));
    try {
      while (done < from.length) {
        let part = head(block, Math.min(block.length, from.length - done));
        await from.get(done, part);
        const at = appends
          ? await this.#placeToAppend(call)
          : position === undefined
          ? this.offset
          : position + done;
        const room = call.client.settings.fileSizeLimit - at;
        if (room <= 0 && done > 0) break;
        if (room <= 0) await this.#refuseSize(call);
        if (room < part.length) part = part.subarray(0, room);
        if (this.seals) await this.#requireUnsealed(at + part.length);
        const writing = this.writeAt(at, part);
        const count = typeof writing === "number" ? writing : await writing;
        const passing = handles.afterWrite(this.identity, at, head(part, count));
        if (passing) await passing;
        done += count;
        if (position === undefined) this.moveTo(at + count);
        if (done < from.length || flags & Open.dataSync) call.progress = done;
        if (count < part.length) break;
      }
    } catch (error) {
      movedOrThrow(done, error);
    } finally {
      buffers.give(block);
      if (mutex) mutex.unlock();
    }
    if (flags & Open.dataSync) await this.#system.flush(this.target);
    return done;
  }

  // These three are for the pager, and so never call it.

  readAt(position: number, into: Uint8Array): Awaitable<number> {
    if (position + into.length > LARGEST_FILE) return 0;
    return this.#system.read(this.target, position, into);
  }

  writeAt(position: number, data: Uint8Array): Awaitable<number> {
    if (position + data.length > LARGEST_FILE) throw new Failure(Errno.EFBIG);
    return this.#system.write(this.target, position, data);
  }

  flushWritten(): Awaitable<void> {
    return this.#system.flush(this.target);
  }

  override async flush(): Promise<void> {
    await this.state.handles.beforeRead(this.identity, 0, LARGEST_FILE);
    await this.flushWritten();
  }

  override async seek(call: Call, offset: number, whence: number): Promise<number> {
    await call.lock(this.#moving);
    try {
      const size = whence >= Seek.end ? (await this.attributes()).size : 0;
      if (whence >= Seek.data && (offset < 0 || offset >= size)) throw new Failure(Errno.ENXIO);
      // All of a file counts as data, which the manual allows.
      const target = [offset, this.offset + offset, size + offset, offset, size][whence]!;
      if (target < 0 || target > LARGEST_FILE) throw new Failure(Errno.EINVAL);
      return target === this.offset ? target : this.moveTo(target);
    } finally {
      this.#moving.unlock();
    }
  }

  async resize(call: Call, size: number): Promise<void> {
    if (size > LARGEST_FILE) throw new Failure(Errno.EFBIG);
    if (this.seals || size > call.client.settings.fileSizeLimit) {
      const change = size - (await this.attributes()).size;
      if (change > 0 && size > call.client.settings.fileSizeLimit) await this.#refuseSize(call);
      if (change !== 0 && this.#sealed(change > 0 ? Seal.grow : Seal.shrink)) {
        throw new Failure(Errno.EPERM);
      }
    }
    await this.change({ size });
    await this.state.handles.afterResize(this.identity, size);
  }

  override async available(): Promise<number> {
    return (await this.attributes()).size - this.offset;
  }

  protected override details(): Details {
    return { token: this.target.token!, seals: this.seals };
  }

  protected override close(): void {
    this.state.journal.remove(Table.offset, this.id);
    this.#system.close(this.target);
  }

  async #placeToAppend(call: Call): Promise<number> {
    const intent = call.intent(call.progress);
    if (intent?.[0] === this.identity) return intent[1];
    const { size } = await this.attributes();
    // A call from before a restart that meant to write here has lost its place.
    this.state.replay.withdraw(this.identity, size);
    call.intend(this.identity, size, call.progress);
    return size;
  }

  async #refuseSize(call: Call): Promise<never> {
    if (call.client.settings.fileSizeLimit < LARGEST_FILE) await call.signal(Signal.SIGXFSZ);
    throw new Failure(Errno.EFBIG);
  }

  #sealed(seals: number): boolean {
    return ((this.seals ?? 0) & seals) !== 0;
  }

  async #requireUnsealed(end: number): Promise<void> {
    if (
      this.sealedAgainstWrites || (this.#sealed(Seal.grow) && end > (await this.attributes()).size)
    ) throw new Failure(Errno.EPERM);
  }
}
