// The mounts, and the cache of entries under them.
//
// An entry that an open file or a working directory refers to is journaled, with its ancestors. It
// stays so until the cache is swept, which makes the next open in that directory cheap.
//
// Such an entry must follow its file when the host or another NFS client moves it. So it is
// *pinned*, which lets its file system say where the file is now, and `relocate` moves it there.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, type Time } from "../../../libsos/linux/file.ts";
import { type Clock, SECOND } from "../clock.ts";
import type {
  Attributes,
  Awaitable,
  DirectoryEntry,
  FileSystem,
  Found,
  Location,
  Target,
} from "../systems/file_system.ts";
import { type Journal, Table } from "../recovery/journal.ts";
import { Entry, type EntryRecord, Mount } from "./entry.ts";

/** How long a directory that others can change is taken to be still there. */
const TRUSTED_NANOSECONDS = SECOND;
/** The cache is swept when it has grown by this many entries. */
const SWEEP_AFTER = 50_000;

export function blankAttributes(mode: number, inode: number, time: Time): Attributes {
  const times = { accessed: time, modified: time, changed: time };
  return { inode, mode, links: 1, uid: 0, gid: 0, specialDevice: 0, size: 0, blocks: 0, ...times };
}

/** `st_blocks` for so many bytes. */
export function blocksOf(bytes: number): number {
  return Math.ceil(bytes / 512);
}

export class Tree {
  readonly mounts: Mount[] = [];
  readonly #journaled = new Set<Entry>();
  #growth = 0;

  constructor(private readonly journal: Journal, private readonly clock: Clock) {}

  /** Adds a file system that no path leads to. */
  add(system: FileSystem, readOnly?: boolean, path: string = ""): Mount {
    const mount = new Mount(this.mounts.length, path, system, readOnly);
    this.mounts.push(mount);
    return mount;
  }

  /** Puts a file system at `name` in the root of `under`, whether or not that name exists. */
  mount(under: Mount, name: string, system: FileSystem, readOnly?: boolean): Mount {
    return this.attach(under, name, this.add(system, readOnly, `${under.path}/${name}`));
  }

  attach(under: Mount, name: string, mount: Mount): Mount {
    mount.directory = under.root;
    (under.root.mounts ??= new Map()).set(name, mount);
    return mount;
  }

  /** Forgets mounts that nothing is open on, with their entries. */
  unmount(mounts: Mount[]): void {
    for (const mount of mounts) {
      mount.unmounted = true;
      this.mounts.splice(this.mounts.indexOf(mount), 1);
    }
    for (const entry of this.#journaled) if (entry.mount.unmounted) this.#forget(entry);
  }

  /** With `trust`, an entry that others can change need not be looked up if it was just now. */
  child(
    directory: Entry,
    name: string,
    trust: boolean,
    toRead = false,
  ): Awaitable<Entry | undefined> {
    const mounted = directory.mounts?.get(name);
    if (mounted) return mounted.root;
    if (directory.removed) return undefined;
    const { system } = directory.mount;
    const cached = directory.children?.get(name);
    if (cached !== undefined && system.changedBy === "nobody") return cached ?? undefined;
    if (
      trust && cached?.isDirectory && system.changedBy === "others" &&
      this.clock.now() - cached.checkedAt < TRUSTED_NANOSECONDS
    ) return cached;
    const found = system.lookup(directory, name, toRead);
    if (found instanceof Promise) return found.then((late) => this.adopt(directory, name, late));
    return this.adopt(directory, name, found);
  }

  /** `relocate` and `child` in one step, where that can be done. Otherwise it gives "unknown". */
  childIfUnmoved(directory: Entry, name: string, toRead: boolean): Entry | undefined | "unknown" {
    const { system } = directory.mount;
    if (!system.lookupIfUnmoved || !directory.isDirectory || directory.mounts) return "unknown";
    const found = system.lookupIfUnmoved(directory, name, toRead);
    return found === "unknown" ? found : this.adopt(directory, name, found);
  }

  /** Records what a name was found to lead to. */
  adopt(directory: Entry, name: string, found: Found | undefined): Entry | undefined {
    const { mount } = directory;
    const children = directory.children ??= new Map();
    let entry = children.get(name);
    const type = found ? found.attributes.mode & FileType.mask : 0;
    if (
      entry &&
      (entry.type !== type || entry.key !== found!.key || entry.inode !== found!.attributes.inode)
    ) {
      this.detach(entry);
      entry = undefined;
    }
    if (!entry) this.#growth++;
    if (!found) {
      if (!mount.external) children.set(name, null);
      return undefined;
    }
    entry ??= new Entry(mount, directory, name, found.key, type, found.attributes.inode);
    children.set(name, entry);
    entry.attributes = found.attributes;
    if (mount.external) entry.checkedAt = this.clock.now();
    return entry;
  }

  /** The name of `entry` is gone. */
  detach(entry: Entry): void {
    this.#unlist(entry);
    entry.removed = true;
    if (entry.id !== 0) this.journal.touch(Table.entry, entry);
  }

  /** `entry` has a new name, which whatever had it has lost. */
  move(entry: Entry, directory: Entry, name: string): void {
    const replaced = directory.children?.get(name);
    if (replaced && replaced !== entry) this.detach(replaced);
    this.#unlist(entry);
    entry.parent = directory;
    entry.name = name;
    entry.removed = false;
    (directory.children ??= new Map()).set(name, entry);
    directory.listing = undefined;
    if (entry.id === 0) return;
    this.keep(directory);
    this.journal.touch(Table.entry, entry);
  }

  /** Journals an entry that saved state is about to refer to. */
  keep(start: Entry): void {
    // A call can outlive its process, and the process's namespace.
    if (start.mount.unmounted) throw new Failure(Errno.ESRCH);
    for (let entry: Entry | undefined = start; entry?.id === 0; entry = entry.parent) {
      entry.id = this.journal.newId();
      this.#journaled.add(entry);
      this.journal.touch(Table.entry, entry);
      this.#relist(entry);
    }
  }

  /** Keeps a file that is not open for reading or writing within reach, until `unpin`. */
  pin(entry: Entry): void {
    if (entry.parent && entry.pin === undefined) {
      entry.pin = entry.mount.system.pin?.(entry, entry.isDirectory);
      if (entry.pin !== undefined && entry.id !== 0) this.journal.touch(Table.entry, entry);
    }
    entry.pins++;
  }

  unpin(entry: Entry): void {
    if (--entry.pins > 0 || entry.pin === undefined) return;
    entry.mount.system.close({ node: entry, token: entry.pin });
    entry.pin = undefined;
    if (entry.id !== 0) this.journal.touch(Table.entry, entry);
  }

  /** The entries of a mount that are pinned, with their tokens. */
  pinnedIn(mount: Mount): Target[] {
    return [...this.#journaled].filter((entry) => entry.mount === mount && entry.pin !== undefined)
      .map((node) => ({ node, token: node.pin }));
  }

  /** Gives an entry the name that its file has now. Returns a promise only if it has to wait. */
  relocate(entry: Entry): Awaitable<void> {
    if (!entry.parent) return;
    const location = entry.mount.system.locate?.(entry, entry.isDirectory) ?? "unknown";
    if (location instanceof Promise) return location.then((late) => this.#moveTo(entry, late));
    return this.#moveTo(entry, location);
  }

  journaled(id: number): Entry | undefined {
    return this.#journaled.values().find((entry) => entry.id === id);
  }

  /** With `checked`, the caller has just looked the entry up. */
  attributes(entry: Entry, checked: boolean = false): Awaitable<Attributes> {
    const { system } = entry.mount;
    if (entry.removed && !system.holds?.(entry)) return this.#attributesIfMoved(entry);
    const known = entry.mount.external ? checked : system.readOnly;
    return known && entry.attributes ? entry.attributes : system.attributes({ node: entry });
  }

  /** A directory's names in order, mounts among them. With `reuse`, as they last were. */
  async list(directory: Entry, reuse: boolean = false): Promise<DirectoryEntry[]> {
    if (directory.removed) return [];
    if (directory.listing && (reuse || !directory.mount.external)) return directory.listing;
    const { mounts } = directory;
    let entries = await directory.mount.system.list(directory);
    if (mounts) {
      entries = entries.filter(({ name }) => !mounts.has(name));
      for (const [name, { device }] of mounts) {
        entries.push({ name, inode: device, type: FileType.directory });
      }
    }
    this.#growth += entries.length >> 3;
    return directory.listing = entries.toSorted((one, other) => one.name < other.name ? -1 : 1);
  }

  get needsSweep(): boolean {
    return this.#growth > SWEEP_AFTER;
  }

  /** Forgets every entry but those in use and their ancestors. */
  sweep(inUse: Entry[]): void {
    const kept = new Set(this.mounts.map(({ root }) => root));
    for (const start of inUse) {
      for (let entry: Entry | undefined = start; entry && !kept.has(entry); entry = entry.parent) {
        kept.add(entry);
      }
    }
    for (const entry of kept) entry.children = entry.listing = undefined;
    for (const entry of kept) this.#relist(entry);
    for (const entry of this.#journaled) if (!kept.has(entry)) this.#forget(entry);
    this.#growth = 0;
  }

  /** The journaled entries, by id. */
  restore(): Map<number, Entry> {
    const records = this.journal.restore<EntryRecord>(Table.entry);
    const entries = new Map<number, Entry>();
    const mounts = new Map(this.mounts.map((mount) => [mount.index, mount]));
    for (const [id, [index, parent, name, key, type, inode, removed, pin]] of records) {
      const mount = mounts.get(index)!;
      const isRoot = parent === 0 && key === mount.root.key;
      const entry = isRoot ? mount.root : new Entry(mount, undefined, name, key, type, inode);
      entries.set(id, Object.assign(entry, { id, removed, pin: pin ?? undefined }));
      this.#journaled.add(entry);
    }
    for (const [id, [, parent]] of records) {
      const entry = entries.get(id)!;
      entry.parent = entries.get(parent);
      this.#relist(entry);
    }
    this.#growth = entries.size;
    return entries;
  }

  #moveTo(entry: Entry, location: Location): Awaitable<void> {
    if (location === "unknown") return;
    if (location === "nowhere") return entry.removed ? undefined : this.detach(entry);
    if (location === "somewhere") {
      if (entry.removed && entry.id !== 0) this.journal.touch(Table.entry, entry);
      entry.removed = false;
      return;
    }
    const lineage = entry.lineage();
    const isThere = lineage.length === location.length + 1 &&
      location.every((name, depth) => {
        const step = lineage[location.length - 1 - depth]!;
        return step.name === name && !step.removed;
      });
    if (!isThere) return this.#moveAlong(entry, location);
  }

  async #moveAlong(entry: Entry, names: string[]): Promise<void> {
    let directory: Entry | undefined = entry.mount.root;
    for (const name of names.slice(0, -1)) {
      directory = await this.child(directory, name, false);
      // It has moved again meanwhile, or a mount covers it.
      if (!directory?.isDirectory || directory.mount !== entry.mount) return;
    }
    if (!directory.lineage().includes(entry)) this.move(entry, directory, names.at(-1)!);
  }

  /** For an entry that has lost its name. If its file is gone too, these are the last known. */
  async #attributesIfMoved(entry: Entry): Promise<Attributes> {
    await this.relocate(entry);
    if (!entry.removed) return entry.mount.system.attributes({ node: entry });
    const last = entry.attributes ?? blankAttributes(entry.type, entry.inode, this.clock.boot);
    return { ...last, links: 0 };
  }

  #forget(entry: Entry): void {
    this.#journaled.delete(entry);
    this.journal.forget(Table.entry, entry);
    entry.id = 0;
  }

  #unlist(entry: Entry): void {
    const { parent, name } = entry;
    if (!parent) return;
    if (parent.children?.get(name) === entry) parent.children.delete(name);
    parent.listing = undefined;
  }

  #relist(entry: Entry): void {
    if (!entry.parent || entry.removed) return;
    const children = entry.parent.children ??= new Map();
    if (!children.get(entry.name)) children.set(entry.name, entry);
  }
}
