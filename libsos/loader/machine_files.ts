// The machine's files as the resolver sees them, through this process's own calls.

import { Failure } from "../abi/errno.ts";
import { close, readAll } from "../program/descriptors.ts";
import { type FileKind, fstat, lstat, open, readLink, stat } from "../program/files.ts";
import { MAX_SOURCE_BYTES } from "../protocol/builder.ts";
import type { Files } from "./manifests.ts";
import { folderOf, resolvePath } from "./paths.ts";
import { decodeSource } from "./source_text.ts";

function kindBy(look: typeof stat, path: string): FileKind | undefined {
  try {
    return look(path).kind;
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

export class MachineFiles implements Files {
  readonly #realPaths = new Map<string, string>([["/", "/"]]);

  kind(path: string): "file" | "directory" | undefined {
    const kind = kindBy(stat, path);
    return kind === "file" || kind === "directory" ? kind : undefined;
  }

  realPath(path: string): string {
    let real = this.#realPaths.get(path);
    if (real === undefined) {
      const folder = this.realPath(folderOf(path));
      real = resolvePath(folder, path.slice(path.lastIndexOf("/") + 1));
      if (kindBy(lstat, real) === "link") real = this.realPath(resolvePath(folder, readLink(real)));
      this.#realPaths.set(path, real);
    }
    return real;
  }

  readText(path: string): string {
    const fd = open(path);
    try {
      if (fstat(fd).size > MAX_SOURCE_BYTES) {
        throw new RangeError(`${path}: more than ${MAX_SOURCE_BYTES >> 20} MiB of source`);
      }
      return decodeSource(readAll(fd));
    } finally {
      close(fd);
    }
  }
}
