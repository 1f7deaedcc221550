// FIFOs and sockets in a host folder. The host's device cannot make them, and nothing outside the
// machine could use one, so each is stored as a dangling link such as `sos-fifo:644:1f`: its kind,
// its permissions and a serial number.

import { FileType, Mode } from "../../../libsos/linux/file.ts";
import { type Journal, type Pair, Table } from "../recovery/journal.ts";

const KINDS: Record<string, number> = { fifo: FileType.fifo, socket: FileType.socket };
const TARGET = /^sos-(fifo|socket):([0-7]{1,4}):([0-9a-f]{1,6})$/;
export const MAX_STAND_IN_BYTES: number = "sos-socket:7777:ffffff".length;

// The host gives a removed link's inode number to the next file, although the FIFO may still be
// open. So a stand-in's number is made of the link's and of its serial number.
const SERIALS = 2 ** 24;
const HOST_INODES = 2 ** 22;
const FIRST_INODE = SERIALS * HOST_INODES;

export class StandIns {
  /** By inode. A link cannot be changed and stay the same file, so these last until power-off. */
  readonly #permissions: Map<number, Pair>;

  constructor(private readonly journal: Journal) {
    this.#permissions = journal.restore<Pair>(Table.permissions);
  }

  /** The link's target for a new file of `mode`, if that needs a stand-in. */
  targetFor(mode: number): string | undefined {
    const kind = Object.keys(KINDS).find((name) => KINDS[name] === (mode & FileType.mask));
    if (!kind) return undefined;
    const serial = this.journal.newId() % SERIALS;
    return `sos-${kind}:${(mode & Mode.all).toString(8)}:${serial.toString(16)}`;
  }

  /** The file that a link stands for, if any. */
  fileOf(hostInode: number, target: string): { inode: number; mode: number } | undefined {
    const [, kind, first, serial] = TARGET.exec(target) ?? [];
    if (!kind) return undefined;
    const inode = FIRST_INODE + hostInode % HOST_INODES * SERIALS + parseInt(serial!, 16);
    return {
      inode,
      mode: KINDS[kind]! | (this.#permissions.get(inode)?.[0] ?? parseInt(first!, 8)),
    };
  }

  /** Keeps the permissions, if the file is a stand-in. */
  permit(inode: number, permissions: number): void {
    if (inode < FIRST_INODE || inode >= 2 * FIRST_INODE) return;
    this.journal.requireRoom();
    this.#permissions.set(inode, [permissions, 0]);
    this.journal.put(Table.permissions, inode, permissions);
  }

  forget(inode: number): void {
    if (this.#permissions.delete(inode)) this.journal.remove(Table.permissions, inode);
  }
}
