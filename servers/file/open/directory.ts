// An open directory. It lists a snapshot, taken when reading starts, in the order of the names.
// An offset counts entries. The last name given is saved too, so that after a restart the listing
// goes on from there, whatever was added or removed before it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  DIRENT_TYPE_SHIFT,
  DirentAt,
  FileType,
  Notify,
  Seek,
  setLong,
  viewOf,
} from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "./buffers.ts";
import type { Call } from "../calls/call.ts";
import type { Awaitable, DirectoryEntry } from "../systems/file_system.ts";
import { encodeName } from "../tree/names.ts";
import type { Transfer } from "./transfer.ts";
import { Mutex } from "../waiting.ts";
import { OpenFile, type Opening } from "./open_file.ts";

type Details = [offset: number, last: string];

const DOTS = 2;

export class DirectoryFile extends OpenFile {
  readonly kind = "directory";
  override readonly seekable = true;
  override readonly pollable = false;
  #offset: number;
  #last: string;
  #entries: DirectoryEntry[] | undefined;
  /** How far offsets are ahead of places in the snapshot. */
  #shift = 0;
  readonly #reading = new Mutex();

  constructor(opening: Opening, [offset, last]: Details = [0, ""]) {
    super(opening);
    this.#offset = offset;
    this.#last = last;
  }

  override read(): never {
    throw new Failure(Errno.EISDIR);
  }

  override seek(_call: Call, offset: number, whence: number): number {
    const target = whence === Seek.current ? this.#offset + offset : offset;
    if (whence > Seek.current || target < 0) throw new Failure(Errno.EINVAL);
    if (target === 0) this.#entries = undefined;
    if (target !== this.#offset) this.#last = "";
    this.touch();
    return this.#offset = target;
  }

  override flush(): Awaitable<void> {
    return this.entry.mount.system.flush({ node: this.entry });
  }

  /** Stores as many `struct linux_dirent64` as fit, and returns their length. */
  async list(call: Call, into: Transfer): Promise<number> {
    if (!this.#entries) await this.state.tree.relocate(this.entry);
    if (this.entry.removed) throw new Failure(Errno.ENOENT);
    await call.lock(this.#reading);
    const block = this.state.buffers.take(Math.min(into.length, STEP_BYTES));
    try {
      const entries = this.#entries ?? await this.#snapshot();
      const view = viewOf(block);
      let [length, offset, last] = [0, this.#offset, this.#last];
      for (let entry; (entry = entries[Math.max(0, offset - this.#shift)]); offset++) {
        const name = encodeName(entry.name);
        const size = DirentAt.name + name.length + 8 & ~7;
        if (length + size > block.length) {
          if (length === 0) throw new Failure(Errno.EINVAL);
          break;
        }
        block.fill(0, length + size - 8, length + size).set(name, length + DirentAt.name);
        setLong(view, length + DirentAt.inode, entry.inode);
        setLong(view, length + DirentAt.next, offset + 1);
        view.setUint16(length + DirentAt.length, size, true);
        view.setUint8(length + DirentAt.type, entry.type >> DIRENT_TYPE_SHIFT);
        length += size;
        last = entry.name;
      }
      this.state.watches.tell(this.entry, Notify.access);
      if (length === 0) return 0;
      await into.put(0, block.subarray(0, length));
      [this.#offset, this.#last] = [offset, last];
      this.touch();
      return length;
    } finally {
      this.state.buffers.give(block);
      this.#reading.unlock();
    }
  }

  protected override details(): Details {
    return [this.#offset, this.#last];
  }

  async #snapshot(): Promise<DirectoryEntry[]> {
    const { tree } = this.state;
    const names = await tree.list(this.entry);
    const dots: DirectoryEntry[] = [];
    for (const [name, entry] of [[".", this.entry], ["..", this.entry.above]] as const) {
      const inode = entry.inode || (await tree.attributes(entry)).inode;
      dots.push({ name, inode, type: FileType.directory });
    }
    this.#shift = 0;
    if (this.#offset > DOTS && this.#last !== "") {
      const next = names.findIndex(({ name }) => name > this.#last);
      this.#shift = this.#offset - DOTS - (next < 0 ? names.length : next);
    }
    return this.#entries = dots.concat(names);
  }
}
