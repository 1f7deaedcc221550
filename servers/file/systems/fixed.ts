// A file system whose files are given once and never change: the boot archive, /dev, and the empty
// root. A file's key is its place in the list.

import { FileType, type Time } from "../../../libsos/linux/file.ts";
import type { Attributes, DirectoryEntry, FileSystem, Found, Node, Target } from "./file_system.ts";
import { decodeName } from "../tree/names.ts";
import { blankAttributes, blocksOf } from "../tree/tree.ts";
import { ReadOnlySystem } from "./read_only.ts";

export interface FixedFile {
  /** A path. Directories on the way need not be given. */
  name: string;
  mode: number;
  /** Seconds since 1970. */
  modified?: number;
  data?: Uint8Array;
  specialDevice?: number;
}

interface Inode {
  file: FixedFile;
  children: Map<string, number>;
}

const RAMFS_MAGIC = 0x858458f6;
const DIRECTORY: FixedFile = { name: "", mode: FileType.directory | 0o755 };
const NOTHING = new Uint8Array();

function arrange(files: FixedFile[]): Inode[] {
  const inodes: Inode[] = [{ file: DIRECTORY, children: new Map() }];
  for (const file of files) {
    const names = file.name.split("/").filter((name) => !["", ".", ".."].includes(name));
    let inode = inodes[0]!;
    for (const name of names) {
      if (!inode.children.has(name)) {
        inode.children.set(name, inodes.push({ file: DIRECTORY, children: new Map() }) - 1);
      }
      inode = inodes[inode.children.get(name)!]!;
    }
    if (names.length > 0) inode.file = file;
  }
  return inodes;
}

export class FixedSystem extends ReadOnlySystem implements FileSystem {
  readonly magic = RAMFS_MAGIC;
  readonly changedBy = "nobody";
  readonly rootKey = 0;
  #inodes: Inode[] | undefined;

  /** `load` is called at first use. */
  constructor(
    readonly type: string,
    private readonly time: Time,
    private readonly load: () => FixedFile[],
  ) {
    super();
  }

  lookup(directory: Node, name: string): Found | undefined {
    const key = this.#inode(directory.key).children.get(name);
    return key === undefined ? undefined : { key, attributes: this.#attributes(key) };
  }

  list(directory: Node): DirectoryEntry[] {
    return [...this.#inode(directory.key).children].map(([name, key]) => (
      { name, inode: key + 1, type: this.#inode(key).file.mode & FileType.mask }
    ));
  }

  readLink(link: Node): string {
    return decodeName(this.#inode(link.key).file.data ?? NOTHING);
  }

  attributes({ node }: Target): Attributes {
    return this.#attributes(node.key as number);
  }

  read({ node }: Target, position: number, into: Uint8Array): number {
    const { data = NOTHING } = this.#inode(node.key).file;
    const part = data.subarray(position, position + into.length);
    into.set(part);
    return part.length;
  }

  #inode(key: Node["key"]): Inode {
    return (this.#inodes ??= arrange(this.load()))[key as number]!;
  }

  #attributes(key: number): Attributes {
    const { mode, modified, data = NOTHING, specialDevice = 0 } = this.#inode(key).file;
    const time = modified === undefined ? this.time : { seconds: modified, nanoseconds: 0 };
    const size = data.length;
    return { ...blankAttributes(mode, key + 1, time), size, blocks: blocksOf(size), specialDevice };
  }
}
