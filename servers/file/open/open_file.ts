// An open file, which descriptors and handles share: what POSIX calls an open file description.
// Each kind overrides what it can do; the rest fails as it does on Linux.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open, Poll } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Attributes, Awaitable, Changes } from "../systems/file_system.ts";
import type { State } from "../state.ts";
import { type Saved, Table } from "../recovery/journal.ts";
import type { Transfer } from "./transfer.ts";
import { Entry } from "../tree/entry.ts";
import { blankAttributes } from "../tree/tree.ts";
import type { Condition, Listener, Unsubscribe } from "../waiting.ts";

export const READABLE = Poll.in | Poll.readNormal;
export const WRITABLE = Poll.out | Poll.writeNormal;

/** What every kind is made from. */
export interface Opening {
  state: State;
  id: number;
  entry: Entry;
  flags: number;
}

/** How one read or write is to be done. */
export interface IoOptions {
  /** In place of the file's offset, which then stays. */
  position?: number;
  /** In place of the file's status flags. */
  flags?: number;
}

/** An entry in the tree by its id, or all there is to an anonymous one. */
export type EntryReference = number | [name: string, type: number, inode: number, owner: Ownership];
type Ownership = Pick<Attributes, "mode" | "uid" | "gid">;
export type OpenFileRecord = [kind: string, entry: EntryReference, flags: number, details: unknown];

export function anonymousEntry(
  { mounts, clock }: State,
  name: string,
  type: number,
  inode: number,
  owner?: Ownership,
): Entry {
  const entry = new Entry(mounts.anonymous, undefined, name, name, type, inode);
  entry.attributes = { ...blankAttributes(type | 0o600, inode, clock.boot), ...owner };
  return entry;
}

export abstract class OpenFile implements Saved {
  /** Names the class in the journal. */
  abstract readonly kind: string;
  readonly state: State;
  readonly id: number;
  readonly entry: Entry;
  readonly identity: number;
  readonly readable: boolean;
  readonly writable: boolean;
  /** Whether reads and writes can be given a position. */
  readonly seekable: boolean = false;
  /** Whether epoll can watch it. */
  readonly pollable: boolean = true;
  /**
   * Only for a file whose events happen in another server, and so cannot be counted here. It is
   * notified after a read or a refused write, and an event that holds after that counts as a new one.
   */
  readonly uses: Condition | undefined = undefined;
  flags: number;
  /** Called when the last reference goes. */
  watchers: Set<() => void> | undefined;
  #references = 1;

  constructor({ state, id, entry, flags }: Opening) {
    this.state = state;
    this.id = id;
    this.entry = entry;
    this.identity = entry.identity;
    this.flags = flags;
    const access = flags & Open.path ? Open.accessMode : flags & Open.accessMode;
    this.readable = access === Open.readOnly || access === Open.readWrite;
    this.writable = access === Open.writeOnly || access === Open.readWrite;
    if (this.pinsEntry) state.tree.pin(entry);
    state.openFiles.all.set(id, this);
  }

  /** False for a kind that keeps its file within reach by other means. */
  protected get pinsEntry(): boolean {
    return true;
  }

  retain(): this {
    this.#references++;
    return this;
  }

  release(): void {
    if (--this.#references > 0) return;
    const { openFiles, journal, locks, watches, tree } = this.state;
    this.watchers?.forEach((watcher) => watcher());
    locks.drop(this.identity, -this.id);
    this.close();
    if (this.pinsEntry) tree.unpin(this.entry);
    openFiles.all.delete(this.id);
    journal.forget(Table.openFile, this);
    watches.closed(this);
  }

  /** Has the file saved at the next commit. */
  touch(): this {
    if (this.#references > 0) this.state.journal.touch(Table.openFile, this);
    return this;
  }

  save(): OpenFileRecord {
    const { id, mount, name, type, inode, attributes } = this.entry;
    let reference: EntryReference = id;
    if (mount === this.state.mounts.anonymous) {
      const { mode, uid, gid } = attributes!;
      reference = [name, type, inode, { mode, uid, gid }];
    }
    return [this.kind, reference, this.flags, this.details()];
  }

  attributes(): Awaitable<Attributes> {
    return this.state.tree.attributes(this.entry);
  }

  change(changes: Changes): Awaitable<void> {
    return this.entry.mount.system.change({ node: this.entry }, changes);
  }

  read(_call: Call, _into: Transfer, _options: IoOptions): Awaitable<number> {
    throw new Failure(Errno.EINVAL);
  }

  write(_call: Call, _from: Transfer, _options: IoOptions): Awaitable<number> {
    throw new Failure(Errno.EINVAL);
  }

  seek(_call: Call, _offset: number, _whence: number): Awaitable<number> {
    throw new Failure(Errno.ESPIPE);
  }

  flush(): Awaitable<void> {
    throw new Failure(Errno.EINVAL);
  }

  /** The bytes that a read would find, for FIONREAD. */
  available(): Awaitable<number> {
    throw new Failure(Errno.ENOTTY);
  }

  ioctl(_call: Call, _request: number, _argument: number): Awaitable<number> {
    throw new Failure(Errno.ENOTTY);
  }

  /** The `Poll` bits that hold now for process `pid`. Those outside `events` may be left out. */
  poll(_events: number, _pid: number): Awaitable<number> {
    return READABLE | WRITABLE;
  }

  /** Tells `listener` when one of `events` may have come to hold. */
  subscribe(_listener: Listener, _events: number, _pid: number): Unsubscribe {
    return () => {};
  }

  /** A number that changes with each such event. */
  generation(_events: number): number {
    return this.uses?.generation ?? 0;
  }

  protected mayWait({ flags = this.flags }: IoOptions): boolean {
    return (flags & Open.nonBlocking) === 0;
  }

  /** What the constructor needs after a restart, besides the `Opening`. */
  protected details(): unknown {
    return 0;
  }

  protected close(): void {}
}

/** Opened with O_PATH: it only stands for its entry. */
export class PathFile extends OpenFile {
  readonly kind = "path";
}
