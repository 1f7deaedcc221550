// `fs.Stats`, `fs.Dirent` and `fs.Dir`.

import { FileType, type Stat, type Time } from "../../../linux/file.ts";
import type { FileKind } from "../../../program/files.ts";
import { coded, type Loose } from "../../support.ts";
import { withCallback, withPromise } from "../callbacks.ts";

const BLOCK_BYTES = 4096;

const KINDS: Record<string, [FileKind, type: number]> = {
  isFile: ["file", FileType.regular],
  isDirectory: ["directory", FileType.directory],
  isSymbolicLink: ["link", FileType.symlink],
  isCharacterDevice: ["character", FileType.character],
  isBlockDevice: ["block", FileType.block],
  isFIFO: ["pipe", FileType.fifo],
  isSocket: ["socket", FileType.socket],
};

export class Stats {
  [field: string]: Loose;

  constructor(stat: Stat, bigint = false) {
    const number = bigint ? (value: number) => BigInt(Math.floor(value)) : Number;
    const fields = {
      dev: stat.device,
      mode: stat.mode,
      nlink: stat.links,
      uid: stat.uid,
      gid: stat.gid,
      rdev: stat.specialDevice,
      blksize: BLOCK_BYTES,
      ino: stat.inode,
      size: stat.size,
      blocks: stat.blocks,
    };
    for (const [name, value] of Object.entries(fields)) this[name] = number(value);
    // No file system here keeps the time of creation. Node then gives that of the last change.
    const times: Record<string, Time> = {
      atime: stat.accessed,
      mtime: stat.modified,
      ctime: stat.changed,
      birthtime: stat.changed,
    };
    for (const [name, { seconds, nanoseconds }] of Object.entries(times)) {
      const milliseconds = seconds * 1000 + nanoseconds / 1e6;
      this[`${name}Ms`] = number(milliseconds);
      if (bigint) this[`${name}Ns`] = BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
      this[name] = new Date(Math.round(milliseconds));
    }
  }
}

const KIND = Symbol("kind");

export class Dirent {
  [field: string]: Loose;
  readonly [KIND]: FileKind;

  constructor(readonly name: string, readonly parentPath: string, kind: FileKind) {
    this[KIND] = kind;
  }

  get path(): string {
    return this.parentPath;
  }
}

for (const [test, [kind, type]] of Object.entries(KINDS)) {
  Stats.prototype[test] = function (): boolean {
    return (Number(this.mode) & FileType.mask) === type;
  };
  Dirent.prototype[test] = function (): boolean {
    return this[KIND] === kind;
  };
}

/** The entries that a directory had when it was opened. */
export class Dir {
  #entries: Iterator<Dirent> | undefined;

  constructor(readonly path: string, entries: Dirent[]) {
    this.#entries = entries.values();
  }

  readSync(): Dirent | null {
    if (!this.#entries) throw coded(new Error("Directory handle was closed"), "ERR_DIR_CLOSED");
    return this.#entries.next().value ?? null;
  }

  closeSync(): void {
    this.#entries = undefined;
  }

  read(callback?: unknown): Promise<Dirent | null> {
    return (callback ? withCallback : withPromise)(() => this.readSync())(callback);
  }

  close(callback?: unknown): Promise<void> {
    return (callback ? withCallback : withPromise)(() => this.closeSync())(callback);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Dirent> {
    try {
      for (let entry; (entry = await this.read()) !== null;) yield entry;
    } finally {
      this.closeSync();
    }
  }
}
