// The host's files through Deno's own calls, which work on every host. They have three gaps: times
// are whole milliseconds, two names cannot be swapped, and an open file cannot be found again once
// somebody else has moved it.

import process from "node:process";
import type { Time } from "../../../libsos/linux/file.ts";
import {
  codeOf,
  failure,
  type HostFile,
  type HostFiles,
  type HostInode,
  type HostSpace,
  type HostStatus,
  type OpenMode,
} from "./host_files.ts";

/** Loading it takes as long as starting a worker, so that is left until it is needed. */
const nodeFs = () => process.getBuiltinModule("node:fs");

/** More 64-bit words than Deno's `lstat` operation fills. */
const STATUS_WORDS = 64;

function timeOf(date: Date | null): Time {
  const millis = date?.getTime() ?? 0;
  const seconds = Math.floor(millis / 1000);
  return { seconds, nanoseconds: (millis - seconds * 1000) * 1e6 };
}

function dateOf({ seconds, nanoseconds }: Time): Date {
  return new Date(seconds * 1000 + Math.floor(nanoseconds / 1e6));
}

/**
 * The 64-bit number that Deno rounded to `rounded`. Both `Deno.lstat` and node:fs's `bigint` option
 * round, but the operation beneath them does not. It comes into reach when node:fs is loaded.
 */
function unrounded(rounded: number, place: string): bigint {
  if (Number.isSafeInteger(rounded)) return BigInt(rounded);
  nodeFs();
  // deno-lint-ignore no-explicit-any
  const lstat = (Deno as any)[(Deno as any).internal]?.core?.ops?.op_fs_lstat_sync;
  const words = new BigUint64Array(STATUS_WORDS);
  lstat?.(place, new Uint32Array(words.buffer));
  const [exact, another] = new Set(words.filter((word) => Number(word) === rounded));
  // To refuse the file is better than to take it for another.
  if (exact === undefined || another !== undefined) throw failure("EOVERFLOW");
  return exact;
}

type Info =
  & Pick<Deno.FileInfo, "mode" | "nlink" | "uid" | "gid" | "size" | "blocks">
  & Record<"atime" | "mtime" | "ctime" | "birthtime", Date | null>;

function statusOf(info: Info, device: bigint, inode: bigint): HostStatus {
  return {
    device,
    inode,
    mode: info.mode!,
    links: info.nlink ?? 1,
    uid: info.uid ?? 0,
    gid: info.gid ?? 0,
    size: info.size,
    blocks: info.blocks ?? Math.ceil(info.size / 512),
    accessed: timeOf(info.atime),
    modified: timeOf(info.mtime),
    changed: timeOf(info.ctime),
    born: info.birthtime?.getTime() ?? 0,
  };
}

class Named implements HostInode {
  constructor(private readonly host: PortableFiles, private readonly place: string) {}

  status(): HostStatus {
    const info = Deno.lstatSync(this.place);
    if (info.ino === null) throw failure("EOPNOTSUPP");
    return statusOf(info, unrounded(info.dev, this.place), unrounded(info.ino, this.place));
  }

  setMode(mode: number): void {
    Deno.chmodSync(this.place, mode);
  }

  setOwner(uid: number, gid: number): void {
    nodeFs().lchownSync(this.place, uid, gid);
  }

  setTimes(accessed: Time | undefined, modified: Time | undefined): void {
    const old = this.status();
    const times = [dateOf(accessed ?? old.accessed), dateOf(modified ?? old.modified)] as const;
    nodeFs().lutimesSync(this.place, ...times);
  }

  open(how: OpenMode): HostFile {
    return new Opened(this.host, this.place, how);
  }

  link(place: string): void {
    Deno.linkSync(this.place, place);
  }
}

class Opened implements HostFile {
  /** A file that is only held has none, and is reached by its place. */
  readonly #descriptor: number | undefined;
  readonly #first: HostStatus;

  constructor(private readonly host: PortableFiles, public lastPlace: string, how: OpenMode) {
    const { O_RDONLY, O_WRONLY, O_RDWR } = nodeFs().constants;
    this.#first = host.at(lastPlace).status();
    if (how.read || how.write) {
      const flags = !how.write ? O_RDONLY : how.read ? O_RDWR : O_WRONLY;
      this.#descriptor = nodeFs().openSync(lastPlace, flags);
    }
    host.opened.add(this);
  }

  status(): HostStatus {
    if (this.#descriptor === undefined) return this.#named().status();
    return statusOf(nodeFs().fstatSync(this.#descriptor), this.#first.device, this.#first.inode);
  }

  setMode(mode: number): void {
    if (this.#descriptor === undefined) this.#named().setMode(mode);
    else nodeFs().fchmodSync(this.#descriptor, mode);
  }

  setOwner(uid: number, gid: number): void {
    if (this.#descriptor === undefined) this.#named().setOwner(uid, gid);
    else nodeFs().fchownSync(this.#descriptor, uid, gid);
  }

  setTimes(accessed: Time | undefined, modified: Time | undefined): void {
    if (this.#descriptor === undefined) return this.#named().setTimes(accessed, modified);
    const old = this.status();
    const times = [dateOf(accessed ?? old.accessed), dateOf(modified ?? old.modified)] as const;
    nodeFs().futimesSync(this.#descriptor, ...times);
  }

  open(how: OpenMode): HostFile {
    return this.#named().open(how);
  }

  link(place: string): void {
    this.#named().link(place);
  }

  read(into: Uint8Array, position: number): number {
    return nodeFs().readSync(this.#descriptor!, into, 0, into.length, position);
  }

  write(from: Uint8Array, position: number): number {
    return nodeFs().writeSync(this.#descriptor!, from, 0, from.length, position);
  }

  truncate(size: number): void {
    nodeFs().ftruncateSync(this.#descriptor!, size);
  }

  sync(): Promise<void> {
    return new Promise((resolve, reject) =>
      nodeFs().fsync(this.#descriptor!, (error) => error ? reject(error) : resolve())
    );
  }

  close(): void {
    this.host.opened.delete(this);
    if (this.#descriptor !== undefined) nodeFs().closeSync(this.#descriptor);
  }

  place(): string {
    return this.lastPlace;
  }

  /** Fails unless the file is still where it was last seen. */
  #named(): HostInode {
    const there = this.host.find(this.lastPlace);
    const { device, inode, born } = this.#first;
    // Without a descriptor, the inode number may have gone to a new file.
    const isNew = this.#descriptor === undefined && there?.born !== born;
    if (there?.device !== device || there.inode !== inode || isNew) throw failure("ENOENT");
    return this.host.at(this.lastPlace);
  }
}

export class PortableFiles implements HostFiles {
  readonly os: HostFiles["os"] = Deno.build.os;
  readonly uid: number = Deno.uid() ?? 0;
  readonly gid: number = Deno.gid() ?? 0;
  /** The open files, whose places `rename` keeps up to date. */
  readonly opened = new Set<{ lastPlace: string }>();

  at(place: string): HostInode {
    return new Named(this, place);
  }

  find(place: string): HostStatus | undefined {
    try {
      return this.at(place).status();
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw error;
    }
  }

  realPath(place: string): string {
    return Deno.realPathSync(place);
  }

  readDirectory(place: string): string[] {
    return Array.from(Deno.readDirSync(place), ({ name }) => name);
  }

  readLink(place: string): string {
    return Deno.readLinkSync(place);
  }

  makeFile(place: string, mode: number): void {
    Deno.openSync(place, { mode, createNew: true, write: true }).close();
  }

  makeDirectory(place: string, mode: number): void {
    Deno.mkdirSync(place, { mode });
  }

  makeLink(place: string, target: string): void {
    Deno.symlinkSync(target, place);
  }

  remove(place: string): void {
    Deno.removeSync(place);
  }

  rename(from: string, to: string): void {
    Deno.renameSync(from, to);
    for (const file of this.opened) {
      if (`${file.lastPlace}/`.startsWith(`${from}/`)) {
        file.lastPlace = to + file.lastPlace.slice(from.length);
      }
    }
  }

  exchange(_one: string, _other: string): void {
    throw failure("EINVAL");
  }

  space(place: string): HostSpace {
    const { bsize, blocks, bavail, files, ffree } = nodeFs().statfsSync(place);
    return {
      totalBytes: blocks * bsize,
      freeBytes: bavail * bsize,
      totalFiles: files,
      freeFiles: ffree,
    };
  }
}
