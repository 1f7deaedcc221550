// The machine's files as the resolver sees them, through this process's own calls.

import { Failure } from "../abi/errno.ts";
import { close, read } from "../program/descriptors.ts";
import { type FileInfo, fstat, lstat, open, readLink, stat } from "../program/files.ts";
import { MAX_SOURCE_BYTES } from "../protocol/builder.ts";
import type { Files } from "./manifests.ts";
import { folderOf, resolvePath } from "./paths.ts";
import { decodeSource } from "./source_text.ts";

function lookUp(look: typeof stat, path: string): FileInfo | undefined {
  try {
    return look(path);
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** A package may have hundreds of files, so each is loaded in as few calls as will do. */
export class MachineFiles implements Files {
  readonly #realPaths = new Map<string, string>([["/", "/"]]);
  /** The last path that `kind` found not to be a link. `realPath` is usually asked for it next. */
  #plain = "";

  kind(path: string): "file" | "directory" | undefined {
    let kind = lookUp(lstat, path)?.kind;
    if (kind === "link") kind = lookUp(stat, path)?.kind;
    else this.#plain = path;
    return kind === "file" || kind === "directory" ? kind : undefined;
  }

  realPath(path: string): string {
    let real = this.#realPaths.get(path);
    if (real === undefined) {
      const folder = this.realPath(folderOf(path));
      real = resolvePath(folder, path.slice(path.lastIndexOf("/") + 1));
      if (path !== this.#plain && lookUp(lstat, real)?.kind === "link") {
        real = this.realPath(resolvePath(folder, readLink(real)));
      }
      this.#realPaths.set(path, real);
    }
    return real;
  }

  readText(path: string): string {
    const fd = open(path);
    try {
      const { size } = fstat(fd);
      if (size > MAX_SOURCE_BYTES) {
        throw new RangeError(`${path}: more than ${MAX_SOURCE_BYTES >> 20} MiB of source`);
      }
      const bytes = new Uint8Array(size);
      let length = 0;
      for (let count = 1; count > 0 && length < size; length += count) {
        count = read(fd, bytes.subarray(length));
      }
      return decodeSource(bytes.subarray(0, length));
    } finally {
      close(fd);
    }
  }
}
