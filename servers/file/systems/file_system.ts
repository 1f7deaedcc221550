// What a file system gives the file server. Memory, the host's folders, /proc and NFS all
// implement this.
//
// The server above does the rest: it walks paths, follows links, crosses mounts, checks
// permissions, types and read-only mounts, and keeps offsets and locks. So a name here is one
// component, never "", "." or "..", and an operation gets only nodes of the type that it needs.
// Any method may return a promise, and fails by throwing a `Failure`.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import type { Stat, Time } from "../../../libsos/linux/file.ts";

export type Awaitable<Value> = Value | Promise<Value>;

/** How a file system names a file to itself. It must still do so after the server restarts. */
export type Key = string | number;

export type Attributes = Omit<Stat, "device">;

export interface Found {
  key: Key;
  attributes: Attributes;
}

/** A file, and the name by which it was reached. The server keeps that up to date. */
export interface Node {
  readonly key: Key;
  readonly name: string;
  /** Undefined at the root of the file system. */
  readonly parent: Node | undefined;
  /** Set once the name no longer leads to this file. */
  readonly removed?: boolean;
}

/** A node, with what `open` returned for it if it is open. */
export interface Target {
  readonly node: Node;
  readonly token?: number;
}

export interface DirectoryEntry {
  name: string;
  inode: number;
  /** One of `FileType`, or 0 if it is not known. */
  type: number;
}

/** A file system that has a clock of its own uses that for a time that `isNow`. */
export interface NewTime extends Time {
  isNow?: boolean;
}

export interface Changes {
  /** Permission bits only. */
  mode?: number;
  uid?: number;
  gid?: number;
  size?: number;
  accessed?: NewTime;
  modified?: NewTime;
}

export interface NewFile {
  /** The type and the permissions. A type that cannot be stored fails with EPERM. */
  mode: number;
  uid: number;
  gid: number;
  /** What a symbolic link points to. */
  target?: string;
}

/**
 * Where a file is: at the end of these names from the root; "nowhere" any longer; or "somewhere"
 * that cannot be named, where it can still be used. With "unknown" its node stays as it is.
 */
export type Location = string[] | "nowhere" | "somewhere" | "unknown";

export interface Space {
  totalBytes: number;
  freeBytes: number;
  totalFiles: number;
  freeFiles: number;
}

export interface FileSystem {
  /** Its name in /proc/mounts, and `f_type` for statfs. */
  readonly type: string;
  readonly magic: number;
  readonly readOnly: boolean;
  /**
   * Who else can change it. With "nobody" names are cached for good. With "others" the last name of
   * every path is looked up afresh, and the directories before it are trusted for a second.
   * With "always" nothing is cached.
   */
  readonly changedBy: "nobody" | "others" | "always";
  /** The key of the root directory. It is known without waiting: map it to the real one lazily. */
  readonly rootKey: Key;
  /** A device that can move an open file's bytes straight to and from a caller, by its token. */
  readonly direct?: CapPointer;
  /** Whether it finds files by their nodes' names, which must then be right before every use. */
  readonly findsByPath?: boolean;

  /** Undefined if there is no such name. `toRead` hints that the file will be opened for reading. */
  lookup(directory: Node, name: string, toRead?: boolean): Awaitable<Found | undefined>;
  /**
   * `locate` and `lookup` at the cost of one, for a pinned directory that is still where its node
   * says. With "unknown" it may not be, and nothing was looked up.
   */
  lookupIfUnmoved?(directory: Node, name: string, toRead: boolean): Found | undefined | "unknown";
  /** Every entry but "." and "..". */
  list(directory: Node): Awaitable<DirectoryEntry[]>;
  readLink(link: Node): Awaitable<string>;
  attributes(target: Target): Awaitable<Attributes>;
  change(target: Target, changes: Changes): Awaitable<void>;
  /** Fails if the file's real keeper would refuse the `Access` bits, whatever its mode says. */
  requireAccess?(node: Node, access: number, isDirectory: boolean): Awaitable<void>;
  /** Where a file that is open or pinned is now, if others can move it. */
  locate?(node: Node, isDirectory: boolean): Awaitable<Location>;

  /** Fails with EEXIST if the name is taken. */
  create(directory: Node, name: string, file: NewFile): Awaitable<Found>;
  /** Makes a regular file that has no name, and lasts while it is open. */
  createUnnamed?(file: NewFile): Found;
  /** Whether the file can still be reached if its node has lost its name. */
  holds?(node: Node): boolean;
  link(directory: Node, name: string, existing: Node): Awaitable<void>;
  /** `node` is the entry `node.name` of `node.parent`. It may still be open. */
  remove(node: Node, isDirectory: boolean): Awaitable<void>;
  /** Replaces whatever has the new name. */
  rename(node: Node, directory: Node, name: string): Awaitable<void>;
  /** Swaps the names of two files in one step. */
  exchange?(one: Node, other: Node): Awaitable<void>;

  /**
   * Opens a regular file for `Access` bits. `opener` is the process that asks. The token must
   * outlive a restart; 0 will do.
   */
  open(node: Node, access: number, opener?: number): Awaitable<number>;
  /**
   * As `open`, for a file of any type that will not be read or written here: a working directory,
   * a FIFO, or one opened with O_PATH.
   */
  pin?(node: Node, isDirectory: boolean): number;
  /** Undoes one `open` or `pin`. Nobody waits for it, so it must not fail. */
  close(target: Target): void;
  /** Fills `into`, falling short only at the end of the file, and returns the count. */
  read(target: Target, position: number, into: Uint8Array): Awaitable<number>;
  /** Returns the count, short only if the disk fills. `data` is reused once this settles. */
  write(target: Target, position: number, data: Uint8Array): Awaitable<number>;
  /** Reserves room for a range of an open file, and leaves its size as it is. */
  allocate?(target: Target, position: number, length: number): Awaitable<void>;
  /** Makes one file or directory durable, or with no target everything. */
  flush(target?: Target): Awaitable<void>;
  space(): Awaitable<Space>;

  /** Called once after a restart, with everything that is still open or pinned. */
  recover?(open: Target[]): void;
}
