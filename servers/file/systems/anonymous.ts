// The file system of pipes, sockets, event files and the host's streams, which have no names. It
// stores nothing: an entry says all there is to know.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType } from "../../../libsos/linux/file.ts";
import type { State } from "../state.ts";
import type { Entry } from "../tree/entry.ts";
import type { Attributes, Changes, FileSystem, Target } from "./file_system.ts";
import { ReadOnlySystem } from "./read_only.ts";

const PIPEFS_MAGIC = 0x50495045;

function invalid(): never {
  throw new Failure(Errno.EINVAL);
}

export class AnonymousSystem extends ReadOnlySystem implements FileSystem {
  readonly type = "pipefs";
  readonly magic = PIPEFS_MAGIC;
  readonly changedBy = "nobody";
  readonly rootKey = "";
  readonly lookup = invalid;
  readonly list = invalid;
  readonly readLink = invalid;
  readonly read = invalid;

  constructor(private readonly state: State) {
    super();
  }

  attributes({ node }: Target): Attributes {
    return (node as Entry).attributes!;
  }

  /** Each open file saves its own entry, so both ends of a pipe must be told. */
  override change({ node }: Target, { mode, uid, gid, accessed, modified }: Changes): void {
    const { type, identity, attributes: old } = node as Entry & { attributes: Attributes };
    if (type !== FileType.fifo && type !== FileType.socket) throw new Failure(Errno.EOPNOTSUPP);
    const attributes = {
      ...old,
      mode: type | (mode ?? old.mode),
      uid: uid ?? old.uid,
      gid: gid ?? old.gid,
      accessed: accessed ?? old.accessed,
      modified: modified ?? old.modified,
    };
    for (const file of this.state.openFiles.on(identity)) {
      file.touch().entry.attributes = attributes;
    }
  }
}
