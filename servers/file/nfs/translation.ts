// Turns the NFS server's account of a file into what programs see.
//
// The user that the client calls as appears as user 0. An owner that the server would not take is
// remembered here, until the machine stops. And 64-bit file ids get inode numbers that fit a double.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { InodeNumbers } from "../../../libsos/inode_numbers.ts";
import { type Journal, type Pair, Table } from "../recovery/journal.ts";
import type { Attributes } from "../systems/file_system.ts";
import type { Credentials } from "./rpc.ts";
import type { ServerAttributes } from "./wire.ts";

export type Owner = Pick<Attributes, "uid" | "gid">;

export class Translation {
  /** The server's number for the file system of the export's root. */
  mainFileSystem: bigint | undefined;
  readonly #numbers: InodeNumbers;
  /** By inode number. The handle tells the file from a later one with the same number. */
  readonly #owners: Map<number, [handle: string, owner: Pair]>;

  constructor(private readonly journal: Journal, private readonly caller: Credentials) {
    const rows = [...journal.restore<string>(Table.nfsInodes)].sort(([one], [other]) =>
      one - other
    );
    this.#numbers = new InodeNumbers(rows.map(([, row]) => row), (row) => {
      journal.requireRoom(Errno.EOVERFLOW);
      journal.putValue(Table.nfsInodes, journal.newId(), row);
    });
    this.#owners = journal.restore(Table.nfsOwner);
  }

  inodeOf(fileSystem: bigint | undefined, fileId: bigint): number {
    const isMain = fileSystem === undefined || fileSystem === this.mainFileSystem;
    return this.#numbers.of(isMain ? 0n : fileSystem + 1n, fileId);
  }

  attributesOf(handle: string, { fileSystem, fileId, ...rest }: ServerAttributes): Attributes {
    if (!Number.isSafeInteger(rest.size)) throw new Failure(Errno.EOVERFLOW);
    const inode = this.inodeOf(fileSystem, fileId);
    const [owned, remembered] = this.#owners.get(inode) ?? [];
    const [uid, gid] = owned === handle ? remembered! : this.#shown(rest);
    return { ...rest, inode, uid, gid };
  }

  /** The owner to ask the server for. */
  onServer({ uid, gid }: Owner): Owner {
    return { uid: uid || this.caller.uid, gid: gid || this.caller.gid };
  }

  /** Makes a file show `wanted`, whatever owner the server has for it. */
  setOwner(handle: string, actual: ServerAttributes, wanted: Owner): void {
    const inode = this.inodeOf(actual.fileSystem, actual.fileId);
    const [uid, gid] = this.#shown(actual);
    if (uid === wanted.uid && gid === wanted.gid) return this.forgetOwner(inode);
    this.journal.requireRoom();
    this.#owners.set(inode, [handle, [wanted.uid, wanted.gid]]);
    this.journal.putValue(Table.nfsOwner, inode, this.#owners.get(inode));
  }

  get remembersOwners(): boolean {
    return this.#owners.size > 0;
  }

  forgetOwner(inode: number): void {
    if (this.#owners.delete(inode)) this.journal.remove(Table.nfsOwner, inode);
  }

  #shown({ uid, gid }: Owner): Pair {
    return [uid === this.caller.uid ? 0 : uid, gid === this.caller.gid ? 0 : gid];
  }
}
