// Who owns each file, as the machine sees it.
//
// The host's user appears as user 0. Unless that user is root, the host will not give a file to
// anybody else. The new owner is then remembered here, until the machine stops.

import { codeOf, type HostFiles, type HostInode, type HostStatus } from "./host_files.ts";

export interface Owner {
  uid: number;
  gid: number;
}

/** How a host refuses an owner: it is not allowed, is unknown, or cannot be stored. */
const REFUSALS = ["EPERM", "EACCES", "EINVAL", "ENOSYS", "ENOTSUP", "EOPNOTSUPP"];

function keyOf({ device, inode }: HostStatus): string {
  return `${device} ${inode}`;
}

export class Owners {
  readonly #remembered = new Map<string, Owner & { born: number }>();

  constructor(private readonly host: HostFiles) {}

  get isRemembering(): boolean {
    return this.#remembered.size > 0;
  }

  of(status: HostStatus): Owner {
    const owner = this.isRemembering ? this.#remembered.get(keyOf(status)) : undefined;
    if (owner?.born === status.born) return owner;
    const { uid, gid } = status;
    return { uid: uid === this.host.uid ? 0 : uid, gid: gid === this.host.gid ? 0 : gid };
  }

  set(file: HostInode, { uid, gid }: Owner): void {
    try {
      file.setOwner(uid || this.host.uid, gid || this.host.gid);
    } catch (error) {
      if (!REFUSALS.includes(codeOf(error))) throw error;
    }
    const status = file.status();
    this.forget(status);
    const shown = this.of(status);
    if (shown.uid === uid && shown.gid === gid) return;
    this.#remembered.set(keyOf(status), { uid, gid, born: status.born });
  }

  /** The file is gone, or its inode number has been given to a new one. */
  forget(status: HostStatus): void {
    if (this.isRemembering) this.#remembered.delete(keyOf(status));
  }
}
