// The tree of names that programs see. An entry is one name in one directory, so a file with two
// hard links has two entries, which share an identity.

import { FileType } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Attributes, DirectoryEntry, FileSystem, Key, Node } from "../systems/file_system.ts";
import type { Saved } from "../recovery/journal.ts";

export const MAX_MOUNTS = 64;
export const INODE_RANGE = 2 ** 53 / MAX_MOUNTS;

export function identityAt(index: number, inode: number): number {
  return inode % INODE_RANGE * MAX_MOUNTS + index;
}

/** The links of /proc, which depend on who asks, or lead to a file rather than to a path. */
export interface MagicLinks {
  /** Undefined for an ordinary link. */
  resolve(link: Entry, call: Call): Entry | string | Promise<string> | undefined;
}

export class Mount {
  readonly root: Entry;
  /** The directory that it appears in. It covers whatever has its name there. */
  directory: Entry | undefined;
  links: MagicLinks | undefined;
  /** Set once its namespace is gone. */
  unmounted = false;

  constructor(
    readonly index: number,
    readonly path: string,
    readonly system: FileSystem,
    readonly readOnly: boolean = system.readOnly,
    readonly identityOf: (inode: number) => number = (inode) => identityAt(index, inode),
  ) {
    this.root = new Entry(this, undefined, "", system.rootKey, FileType.directory, 0);
  }

  /** `st_dev`. */
  get device(): number {
    return this.index + 1;
  }

  /** Whether a restart of the server leaves changes to it in place. */
  get external(): boolean {
    return this.system.changedBy !== "nobody";
  }
}

export type EntryRecord = [
  mount: number,
  parent: number,
  name: string,
  key: Key,
  type: number,
  inode: number,
  removed: boolean,
  pin: number | undefined,
];

export class Entry implements Node, Saved {
  /** Its key in the journal, or 0 if it is not there. */
  id = 0;
  /** Set once the name no longer leads to this file. */
  removed = false;
  /** What is known of a directory's names; null is one known to be missing. */
  children: Map<string, Entry | null> | undefined;
  mounts: Map<string, Mount> | undefined;
  listing: DirectoryEntry[] | undefined;
  linkTarget: string | undefined;
  /** What the last lookup found, and when. */
  attributes: Attributes | undefined;
  checkedAt = -Infinity;
  /** How many have it pinned, and the token that its file system gave for that. */
  pins = 0;
  pin: number | undefined;
  /** The same for all names of a file, and for no other file. */
  readonly identity: number;

  constructor(
    readonly mount: Mount,
    public parent: Entry | undefined,
    public name: string,
    readonly key: Key,
    readonly type: number,
    readonly inode: number,
  ) {
    this.identity = mount.identityOf(inode);
  }

  get isDirectory(): boolean {
    return this.type === FileType.directory;
  }

  /** Where ".." leads. */
  get above(): Entry {
    return this.parent ?? this.mount.directory ?? this;
  }

  get path(): string {
    const names: string[] = [];
    for (const entry of this.lineage()) if (entry.parent) names.push(entry.name);
    return [this.mount.path, ...names.reverse()].join("/") || "/";
  }

  /** This entry, its parent, and so on up to the root of its mount. */
  lineage(): Entry[] {
    const entries: Entry[] = [this];
    for (let entry = this.parent; entry; entry = entry.parent) entries.push(entry);
    return entries;
  }

  save(): EntryRecord {
    const { mount, parent, name, key, type, inode, removed, pin } = this;
    return [mount.index, parent?.id ?? 0, name, key, type, inode, removed, pin];
  }
}
