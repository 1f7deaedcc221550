// An open regular file, on any file system.
//
// A transfer goes in steps, and the offset and the call's progress move together after each. A step
// that a restart repeats lands in the same place: at the restored offset, or for an append where
// the call's intent says.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Mode, Notify, Open, Seek } from "../../../libsos/linux/file.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { STEP_BYTES } from "./buffers.ts";
import type { Call } from "../calls/call.ts";
import type { Attributes, Awaitable, Changes, FileSystem, Target } from "../systems/file_system.ts";
import { Table } from "../recovery/journal.ts";
import { head, movedOrThrow, type Transfer, UserBuffer } from "./transfer.ts";
import { isSuperuser, privilegesOf } from "../tree/permissions.ts";
import { Mutex } from "../waiting.ts";
import { type IoOptions, OpenFile, type Opening } from "./open_file.ts";

export const LARGEST_FILE = Number.MAX_SAFE_INTEGER;
export const Seal = {
  seal: 1,
  shrink: 2,
  grow: 4,
  write: 8,
  futureWrite: 0x10,
  execute: 0x20,
  all: 0x3f,
} as const;

const NOTHING_MOVED = { count: 0, ended: false };

interface Details {
  token: number;
  /** Only a file from `memfd_create` has them. */
  seals?: number;
  /** Whether it was made with O_TMPFILE, and may still be given a name. */
  linkable?: boolean;
}

export class RegularFile extends OpenFile {
  readonly kind = "regular";
  override readonly seekable = true;
  override readonly pollable = false;
  readonly target: Target;
  offset = 0;
  seals: number | undefined;
  linkable: boolean | undefined;
  /** Whether a write has checked that the file is not set-user-ID or set-group-ID. */
  #unprivileged = false;
  readonly #system: FileSystem;
  /** Held by a call that uses the offset. */
  readonly #moving = new Mutex();

  constructor(opening: Opening, { token, seals, linkable }: Details) {
    super(opening);
    this.target = { node: opening.entry, token };
    this.seals = seals;
    this.linkable = linkable;
    this.#system = opening.entry.mount.system;
  }

  get sealedAgainstWrites(): boolean {
    return this.#sealed(Seal.write | Seal.futureWrite);
  }

  protected override get pinsEntry(): boolean {
    return false;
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

  override async read(call: Call, into: Transfer, { position }: IoOptions): Promise<number> {
    const waiting = position === undefined && call.lock(this.#moving);
    if (waiting) await waiting;
    let done = call.progress;
    try {
      while (done < into.length) {
        const at = position === undefined ? this.offset : position + done;
        const length = Math.min(into.length - done, STEP_BYTES);
        const flushing = this.state.handles.beforeRead(this.identity, at, length);
        if (flushing) await flushing;
        const reading = this.readStep(at, into, done, length);
        const count = typeof reading === "number" ? reading : await reading;
        done += count;
        if (count > 0 && position === undefined) this.moveTo(at + count);
        if (count < length) break;
        if (done < into.length) call.progress = done;
      }
      return done;
    } catch (error) {
      return movedOrThrow(done, error);
    } finally {
      if (position === undefined) this.#moving.unlock();
      if (done > 0) this.state.watches.tell(this.entry, Notify.access);
    }
  }

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    const { position, flags = this.flags } = options;
    const appends = (flags & Open.append) !== 0;
    if (!this.#unprivileged && !isSuperuser(call.client)) await this.#dropPrivileges();
    const mutex = appends
      ? this.state.openFiles.appendLock(this)
      : position === undefined && this.#moving;
    const waiting = mutex && call.lock(mutex);
    if (waiting) await waiting;
    let done = call.progress;
    try {
      while (done < from.length) {
        let at = position === undefined ? this.offset : position + done;
        if (appends) at = await this.#placeToAppend(call);
        const room = call.client.settings.fileSizeLimit - at;
        if (room <= 0 && done > 0) break;
        if (room <= 0) await this.#refuseSize(call);
        const length = Math.min(from.length - done, STEP_BYTES, room);
        if (this.seals) await this.#requireUnsealed(at + length);
        const writing = this.#writeStep(at, from, done, length);
        const count = typeof writing === "number" ? writing : await writing;
        done += count;
        if (position === undefined) this.moveTo(at + count);
        if (done < from.length || flags & Open.dataSync) call.progress = done;
        if (count < length) break;
      }
    } catch (error) {
      movedOrThrow(done, error);
    } finally {
      if (mutex) mutex.unlock();
      if (done > 0) this.state.watches.tell(this.entry, Notify.modify);
    }
    if (flags & Open.dataSync) await this.#system.flush(this.target);
    return done;
  }

  // These four serve the pager too, and so never call it.

  /** Puts `length` bytes at `offset` in `into`, or fewer at the end of the file. */
  readStep(position: number, into: Transfer, offset: number, length: number): Awaitable<number> {
    const { count: direct, ended } = this.#direct("readAt", position, into, offset, length);
    if (ended || direct === length) return direct;
    return this.state.buffers.lendAsync(length - direct, async (block) => {
      const reading = this.readAt(position + direct, block);
      const count = typeof reading === "number" ? reading : await reading;
      if (count > 0) await into.put(offset + direct, head(block, count));
      return direct + count;
    });
  }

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
    if (!isSuperuser(call.client)) await this.#dropPrivileges();
    await this.state.handles.afterResize(this.identity, size);
    this.state.watches.tell(this.entry, Notify.modify);
  }

  /** fallocate(2). */
  async allocate(call: Call, position: number, length: number, keepSize: boolean): Promise<void> {
    const end = position + length;
    if (end > LARGEST_FILE) throw new Failure(Errno.EFBIG);
    if (!this.#system.allocate) throw new Failure(Errno.EOPNOTSUPP);
    const grows = end > (await this.attributes()).size;
    if (grows && end > call.client.settings.fileSizeLimit) await this.#refuseSize(call);
    if (grows && this.#sealed(Seal.grow)) throw new Failure(Errno.EPERM);
    await this.#system.allocate(this.target, position, length);
    if (grows && !keepSize) await this.resize(call, end);
  }

  override async available(): Promise<number> {
    return (await this.attributes()).size - this.offset;
  }

  protected override details(): Details {
    return { token: this.target.token!, seals: this.seals, linkable: this.linkable };
  }

  protected override close(): void {
    this.state.journal.remove(Table.offset, this.id);
    this.#system.close(this.target);
    this.state.openFiles.dropAppendLock(this);
  }

  #writeStep(position: number, from: Transfer, offset: number, length: number): Awaitable<number> {
    const { buffers, handles } = this.state;
    // The pager must be shown what is written to a mapped file.
    const { count: direct, ended } = handles.isMapped(this.identity)
      ? NOTHING_MOVED
      : this.#direct("writeAt", position, from, offset, length);
    if (direct > 0) handles.changed(this.identity);
    if (ended || direct === length) return direct;
    return buffers.lendAsync(length - direct, async (block) => {
      try {
        await from.get(offset + direct, block);
        const writing = this.writeAt(position + direct, block);
        const count = typeof writing === "number" ? writing : await writing;
        const passing = handles.afterWrite(this.identity, position + direct, head(block, count));
        if (passing) await passing;
        return direct + count;
      } catch (error) {
        return movedOrThrow(direct, error);
      }
    });
  }

  /** Moves what can go between the file system's device and the caller without a copy. */
  #direct(
    method: "readAt" | "writeAt",
    position: number,
    other: Transfer,
    offset: number,
    length: number,
  ): { count: number; ended: boolean } {
    const { direct: device } = this.#system;
    if (!device || !(other instanceof UserBuffer) || position + length > LARGEST_FILE) {
      return NOTHING_MOVED;
    }
    const [token, address] = [this.target.token!, other.address + offset];
    return other.caller.transfer?.({ device, method, token, position, address, length }) ??
      NOTHING_MOVED;
  }

  async #placeToAppend(call: Call): Promise<number> {
    const intent = call.intent(call.progress);
    if (intent?.[0] === this.identity) return intent[1];
    const { size } = await this.attributes();
    // A call from before a restart that meant to write here has lost its place.
    this.state.intents.withdraw(this.identity, size);
    call.intend(this.identity, size, call.progress);
    return size;
  }

  async #dropPrivileges(): Promise<void> {
    const attributes = await this.attributes();
    const lost = privilegesOf(attributes);
    if (lost) await this.change({ mode: attributes.mode & Mode.all & ~lost });
    this.#unprivileged = true;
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
