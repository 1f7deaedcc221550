// FIFOs and sockets in a host folder. The host's device cannot make them, and nothing outside the
// machine could use one, so each is stored as a dangling link: `sos-fifo:644` or `sos-socket:755`.

import { FileType, Mode } from "../../../libsos/linux/file.ts";
import { type Journal, type Pair, Table } from "../store/journal.ts";

const KINDS: Record<string, number> = { fifo: FileType.fifo, socket: FileType.socket };
const TARGET = /^sos-(fifo|socket):([0-7]{1,4})$/;
export const MOST_STAND_IN_BYTES = "sos-socket:7777".length;

/** The link's target for a file of `mode`, if that needs a stand-in. */
export function standInFor(mode: number): string | undefined {
  const kind = Object.keys(KINDS).find((name) => KINDS[name] === (mode & FileType.mask));
  return kind && `sos-${kind}:${(mode & Mode.all).toString(8)}`;
}

/** A link cannot be changed and stay the same file, so later permissions last until power-off. */
export class StandIns {
  readonly #permissions: Map<number, Pair>;

  constructor(private readonly journal: Journal) {
    this.#permissions = journal.restore<Pair>(Table.permissions);
  }

  /** The mode of the file that a link stands for, if any. */
  modeOf(inode: number, target: string): number | undefined {
    const [, kind, first] = TARGET.exec(target) ?? [];
    if (!kind) return undefined;
    return KINDS[kind]! | (this.#permissions.get(inode)?.[0] ?? parseInt(first!, 8));
  }

  permit(inode: number, permissions: number): void {
    this.journal.requireRoom();
    this.#permissions.set(inode, [permissions, 0]);
    this.journal.put(Table.permissions, inode, permissions);
  }

  /** The host has given this number to a new file. */
  forget(inode: number): void {
    if (this.#permissions.delete(inode)) this.journal.remove(Table.permissions, inode);
  }
}
