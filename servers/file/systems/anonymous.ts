// The file system of pipes, sockets, event files and the host's streams, which have no names. It
// stores nothing: an entry says all there is to know.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Time } from "../../../libsos/linux/file.ts";
import type { Attributes, FileSystem, Target } from "./file_system.ts";
import type { Entry } from "../tree/entry.ts";
import { blankAttributes } from "../tree/tree.ts";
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

  constructor(private readonly time: Time) {
    super();
  }

  attributes({ node }: Target): Attributes {
    const { type, inode } = node as Entry;
    return blankAttributes(type | 0o600, inode, this.time);
  }

  /** Linux allows it, and nothing depends on the result. */
  override change(): void {}
}
