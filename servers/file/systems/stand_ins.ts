// FIFOs and sockets in a host folder. The host's device cannot make them, and nothing outside the
// machine could use one, so each is stored as a dangling link such as `sos-fifo:644:1f`: its kind,
// its permissions and a serial number.

import { INODE_LIMIT } from "../../../libsos/inode_numbers.ts";
import { FileType, Mode } from "../../../libsos/linux/file.ts";
import { type Journal, Table } from "../recovery/journal.ts";
import type { Key } from "./file_system.ts";

const KINDS: Record<string, number> = { fifo: FileType.fifo, socket: FileType.socket };
const TARGET = /^sos-(fifo|socket):([0-7]{1,4}):([0-9a-f]{1,6})$/;
export const MAX_STAND_IN_BYTES: number = "sos-socket:7777:ffffff".length;

const SERIALS = 2 ** 24;

/** What differs between a stand-in and its link. */
interface StandIn {
  inode: number;
  mode: number;
  size: 0;
}

/**
 * `link` is the link's folder, inode number and target. The host gives the number of a removed link to
 * its next file, while a socket may still be bound to the old one. The serial number tells them apart.
 */
type StandInRecord = [link: string, mode: number];

/** Those of all host folders. */
export class StandIns {
  /** By the stand-ins' own inode numbers, which lie above those of the host's files. */
  readonly #records: Map<Key, StandInRecord>;
  readonly #inodes = new Map<string, number>();

  constructor(private readonly journal: Journal) {
    this.#records = journal.restore<StandInRecord>(Table.standIn);
    for (const [inode, [link]] of this.#records) this.#inodes.set(link, inode as number);
  }

  /** The link's target for a new file of `mode`, if that needs a stand-in. */
  targetFor(mode: number): string | undefined {
    const kind = Object.keys(KINDS).find((name) => KINDS[name] === (mode & FileType.mask));
    if (!kind) return undefined;
    const serial = this.journal.newId() % SERIALS;
    return `sos-${kind}:${(mode & Mode.all).toString(8)}:${serial.toString(16)}`;
  }

  /** The file that a link stands for, if any. `folder` tells its device from the others. */
  find(folder: number, linkInode: number, target: string): StandIn | undefined {
    const [, kind, permissions] = TARGET.exec(target) ?? [];
    if (!kind) return undefined;
    const link = `${folder} ${linkInode} ${target}`;
    if (!this.#inodes.has(link)) {
      this.journal.requireRoom();
      this.#save(INODE_LIMIT + this.journal.newId(), [
        link,
        KINDS[kind]! | parseInt(permissions!, 8),
      ]);
    }
    return this.get(this.#inodes.get(link)!);
  }

  /** Undefined for any other file. */
  get(key: Key): StandIn | undefined {
    const record = this.#records.get(key);
    return record && { inode: key as number, mode: record[1], size: 0 };
  }

  /** A link cannot be changed and stay the same file, so this lasts only until power-off. */
  setPermissions(key: Key, permissions: number): void {
    const [link, mode] = this.#records.get(key) ?? [];
    if (link) this.#save(key as number, [link, mode! & FileType.mask | permissions]);
  }

  forget(key: Key): void {
    this.#inodes.delete(this.#records.get(key)![0]);
    this.#records.delete(key);
    this.journal.remove(Table.standIn, key as number);
  }

  #save(inode: number, record: StandInRecord): void {
    this.#records.set(inode, record);
    this.#inodes.set(record[0], inode);
    this.journal.putValue(Table.standIn, inode, record);
  }
}
