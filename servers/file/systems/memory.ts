// Files in memory: /tmp, /dev/shm, and /home when nothing else is there. They live in the journal
// and in retained pages, so they outlast a crash of the server, but not the machine.
//
// Bytes past the end of a file may hold anything, and are cleared when the file grows over them.
// So shrinking destroys nothing that a restart could need back.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Mode } from "../../../libsos/linux/file.ts";
import type {
  Attributes,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  NewFile,
  Node,
  Space,
  Target,
} from "./file_system.ts";
import { encodeName } from "../tree/names.ts";
import { Inode, type Inodes, type NameRecord, type Parts } from "./inodes.ts";
import { Table } from "../recovery/journal.ts";
import type { PagedBytes } from "../recovery/pages.ts";
import { blankAttributes, blocksOf } from "../tree/tree.ts";

const TMPFS_MAGIC = 0x01021994;
/** The part of the pages that files may take. The rest keeps pipes working when they have. */
const FILES_FRACTION = 15 / 16;
export const MAX_MEMORY_NAMES = 100_000;

/** What some file systems may still take between them. They count it down as they grow. */
export interface Quota {
  pages: number;
  names: number;
}

export class MemorySystem implements FileSystem {
  readonly type = "tmpfs";
  readonly magic = TMPFS_MAGIC;
  readonly readOnly = false;
  readonly changedBy = "nobody";
  readonly rootKey: number;
  readonly #parts: Parts;
  readonly #maxPages: number;

  /** `number` is positive, and tells this file system from the others. */
  constructor(
    private readonly inodes: Inodes,
    private readonly number: number,
    mode: number,
    private readonly quota: Quota = { pages: Infinity, names: Infinity },
  ) {
    this.#parts = inodes.parts;
    this.#maxPages = Math.floor(this.#parts.pages.total * FILES_FRACTION);
    this.rootKey = -number;
    if (inodes.all.has(this.rootKey)) {
      for (const { system, bytes, children } of inodes.all.values()) {
        if (system !== number) continue;
        quota.pages -= bytes.pageCount;
        quota.names -= children.size;
      }
      return;
    }
    this.#make(this.rootKey, { mode: FileType.directory | mode, uid: 0, gid: 0 }).attributes
      .links++;
  }

  lookup(directory: Node, name: string): Found | undefined {
    const child = this.#inode(directory).children.get(name);
    return child && this.#found(child.inode);
  }

  list(directory: Node): DirectoryEntry[] {
    return [...this.#inode(directory).children].map(([name, { inode }]) => (
      { name, inode: inode.attributes.inode, type: inode.type }
    ));
  }

  readLink(link: Node): string {
    return this.#inode(link).target;
  }

  attributes({ node }: Target): Attributes {
    return this.#found(this.#inode(node)).attributes;
  }

  holds({ key }: Node): boolean {
    return this.inodes.all.has(key as number);
  }

  change({ node }: Target, { mode, uid, gid, size, accessed, modified }: Changes): void {
    const inode = this.#inode(node);
    const { attributes, bytes } = inode;
    if (size !== undefined) {
      if (size > attributes.size) bytes.clear(attributes.size, size);
      else this.#discard(inode, Math.ceil(size / PAGE_SIZE));
      attributes.size = size;
      attributes.modified = this.#parts.clock.wall();
    }
    if (mode !== undefined) attributes.mode = inode.type | mode;
    attributes.uid = uid ?? attributes.uid;
    attributes.gid = gid ?? attributes.gid;
    attributes.accessed = accessed ?? attributes.accessed;
    attributes.modified = modified ?? attributes.modified;
    this.#changed(inode);
  }

  create(directory: Node, name: string, file: NewFile): Found {
    const type = file.mode & FileType.mask;
    if (type === FileType.character || type === FileType.block) throw new Failure(Errno.EPERM);
    const parent = this.#inode(directory);
    this.#requireFree(parent, name);
    const inherits = parent.attributes.mode & Mode.setGid;
    const inode = this.#make(this.#parts.journal.newId(), {
      ...file,
      mode: file.mode | (type === FileType.directory ? inherits : 0),
    });
    this.#enter(parent, name, inode);
    return this.#found(inode);
  }

  createUnnamed(file: NewFile): Found {
    this.#parts.journal.requireRoom();
    return this.#found(this.#make(this.#parts.journal.newId(), file));
  }

  link(directory: Node, name: string, existing: Node): void {
    const parent = this.#inode(directory);
    this.#requireFree(parent, name);
    this.#enter(parent, name, this.#inode(existing));
  }

  remove(node: Node): void {
    if (this.#inode(node).children.size > 0) throw new Failure(Errno.ENOTEMPTY);
    this.#freeIfUnused(this.#leave(this.#inode(node.parent!), node.name));
  }

  rename(node: Node, directory: Node, name: string): void {
    const [from, to] = [this.#inode(node.parent!), this.#inode(directory)];
    if (from.children.get(node.name)?.inode.id !== node.key) throw new Failure(Errno.ENOENT);
    const replaced = to.children.get(name)?.inode;
    if (replaced?.children.size) throw new Failure(Errno.ENOTEMPTY);
    if (replaced) this.#freeIfUnused(this.#leave(to, name));
    this.#enter(to, name, this.#leave(from, node.name));
  }

  exchange(one: Node, other: Node): void {
    const [first, second] = [this.#inode(one.parent!), this.#inode(other.parent!)];
    const inodes = [this.#leave(first, one.name), this.#leave(second, other.name)] as const;
    this.#enter(first, one.name, inodes[1]);
    this.#enter(second, other.name, inodes[0]);
  }

  open(node: Node): number {
    this.#inode(node).opens++;
    return 0;
  }

  pin(node: Node): number {
    return this.open(node);
  }

  close({ node }: Target): void {
    const inode = this.#inode(node);
    inode.opens--;
    this.#freeIfUnused(inode);
  }

  read({ node }: Target, position: number, into: Uint8Array): number {
    const { bytes, attributes: { size } } = this.#inode(node);
    const count = Math.max(0, Math.min(into.length, size - position));
    bytes.read(position, count === into.length ? into : into.subarray(0, count));
    return count;
  }

  write({ node }: Target, position: number, data: Uint8Array): number {
    const { journal, clock } = this.#parts;
    const inode = this.#inode(node);
    const { attributes, bytes } = inode;
    if (position > attributes.size) bytes.clear(attributes.size, position);
    const count = this.#store(bytes, position, data);
    const now = clock.now();
    attributes.size = Math.max(attributes.size, position + count);
    attributes.modified = attributes.changed = clock.wall(now);
    inode.written = true;
    journal.put(Table.written, inode.id, attributes.size, now);
    return count;
  }

  allocate({ node }: Target, position: number, length: number): void {
    const { bytes } = this.#inode(node);
    const [first, end] = [
      Math.floor(position / PAGE_SIZE),
      Math.ceil((position + length) / PAGE_SIZE),
    ];
    const room = Math.min(this.#maxPages - this.#parts.pages.used, this.quota.pages);
    if (end - first > room + bytes.pageCount) throw new Failure(Errno.ENOSPC);
    // Writing a byte back where it was read gives that page a place, and changes nothing.
    const byte = new Uint8Array(1);
    for (let page = first; page < end; page++) {
      bytes.read(page * PAGE_SIZE, byte);
      this.#store(bytes, page * PAGE_SIZE, byte);
    }
  }

  flush(): void {}

  space(): Space {
    return {
      totalBytes: this.#maxPages * PAGE_SIZE,
      freeBytes: Math.max(0, this.#maxPages - this.#parts.pages.used) * PAGE_SIZE,
      totalFiles: MAX_MEMORY_NAMES,
      freeFiles: MAX_MEMORY_NAMES - this.inodes.names,
    };
  }

  recover(open: Target[]): void {
    for (const { node } of open) this.open(node);
    for (const inode of this.inodes.all.values()) {
      if (inode.system === this.number) this.#freeIfUnused(inode);
    }
  }

  /** Removes all that it holds. Nothing of it may be open. */
  destroy(): void {
    const directories = [this.inodes.all.get(this.rootKey)!];
    for (const { children } of directories) {
      for (const { inode } of children.values()) {
        if (inode.type === FileType.directory) directories.push(inode);
      }
    }
    for (const directory of directories.toReversed()) {
      for (const name of directory.children.keys()) {
        this.#freeIfUnused(this.#leave(directory, name));
      }
    }
    directories[0]!.attributes.links--;
    this.#freeIfUnused(directories[0]!);
  }

  /** Returns how many bytes there was room for, which is at least one. */
  #store(bytes: PagedBytes, position: number, data: Uint8Array): number {
    const held = bytes.pageCount;
    const limit = Math.min(this.#maxPages, this.#parts.pages.used + this.quota.pages);
    const count = bytes.write(position, data, limit);
    this.quota.pages -= bytes.pageCount - held;
    if (count === 0) throw new Failure(Errno.ENOSPC);
    return count;
  }

  #discard({ bytes }: Inode, firstPage: number): void {
    const held = bytes.pageCount;
    bytes.discard(firstPage, Infinity);
    this.quota.pages += held - bytes.pageCount;
  }

  #inode({ key }: Node): Inode {
    const inode = this.inodes.all.get(key as number);
    if (!inode) throw new Failure(Errno.ENOENT);
    return inode;
  }

  #found({ id, type, attributes, bytes }: Inode): Found {
    // A removed directory has lost its "." too.
    const links = type === FileType.directory && attributes.links === 1 ? 0 : attributes.links;
    const blocks = blocksOf(bytes.pageCount * PAGE_SIZE);
    return { key: id, attributes: { ...attributes, links, blocks } };
  }

  #requireFree(directory: Inode, name: string): void {
    if (directory.children.has(name)) throw new Failure(Errno.EEXIST);
    if (this.quota.names <= 0) throw new Failure(Errno.ENOSPC, "too many files in memory");
    if (this.inodes.names >= MAX_MEMORY_NAMES) {
      throw new Failure(Errno.ENOSPC, `memory holds at most ${MAX_MEMORY_NAMES} files`);
    }
    this.#parts.journal.requireRoom();
  }

  /** A directory starts with the link that is its ".". */
  #make(id: number, { mode, uid, gid, target = "" }: NewFile): Inode {
    const attributes = {
      ...blankAttributes(mode, Math.max(id + 1, 1), this.#parts.clock.wall()),
      links: (mode & FileType.mask) === FileType.directory ? 1 : 0,
      size: target && encodeName(target).length || 0,
      uid,
      gid,
    };
    const inode = new Inode(this.#parts, id, this.number, attributes, target);
    this.inodes.all.set(id, inode);
    this.#changed(inode);
    return inode;
  }

  #enter(directory: Inode, name: string, inode: Inode): void {
    const id = this.#parts.journal.newId();
    directory.children.set(name, { id, inode });
    this.#parts.journal.putValue(Table.name, id, [directory.id, name, inode.id] as NameRecord);
    this.#count(directory, inode, 1);
  }

  #leave(directory: Inode, name: string): Inode {
    const child = directory.children.get(name);
    if (!child) throw new Failure(Errno.ENOENT);
    directory.children.delete(name);
    this.#parts.journal.remove(Table.name, child.id);
    this.#count(directory, child.inode, -1);
    return child.inode;
  }

  #count(directory: Inode, inode: Inode, change: number): void {
    this.inodes.names += change;
    this.quota.names -= change;
    inode.attributes.links += change;
    if (inode.type === FileType.directory) directory.attributes.links += change;
    this.#changed(inode);
    this.#changed(directory);
    directory.attributes.modified = directory.attributes.changed;
  }

  #changed(inode: Inode): void {
    const { journal, clock } = this.#parts;
    inode.attributes.changed = clock.wall();
    if (inode.written) journal.remove(Table.written, inode.id);
    inode.written = false;
    journal.touch(Table.inode, inode);
  }

  #freeIfUnused(inode: Inode): void {
    const { journal } = this.#parts;
    const ownLinks = inode.type === FileType.directory ? 1 : 0;
    if (inode.opens > 0 || inode.attributes.links > ownLinks) return;
    this.#discard(inode, 0);
    this.inodes.all.delete(inode.id);
    if (inode.written) journal.remove(Table.written, inode.id);
    journal.forget(Table.inode, inode);
  }
}
