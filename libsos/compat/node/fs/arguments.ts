// The many shapes in which `fs` takes paths, flags, modes and options.

import { Open } from "../../../linux/file.ts";
import { decodeText } from "../../bytes.ts";
import type { Loose } from "../../support.ts";
import { pathOfUrl, type Target } from "../../system/files.ts";
import { AbortError, checkInteger, invalidType, invalidValue } from "../errors.ts";

const FIRST_LETTERS: Record<string, number> = {
  r: Open.readOnly,
  w: Open.writeOnly | Open.create | Open.truncate,
  a: Open.writeOnly | Open.create | Open.append,
};

export function toPath(path: Loose): string {
  if (path instanceof Uint8Array) path = decodeText(path);
  else if (path?.href && path.protocol) path = pathOfUrl(path);
  if (typeof path !== "string") {
    throw invalidType("path", "of type string or an instance of Buffer or URL", path);
  }
  if (path.includes("\0")) throw invalidValue("path", path, "must be without null bytes");
  return path;
}

export const toFd = (fd: unknown): number => checkInteger("fd", fd, 0, 2 ** 31 - 1);

/** A path, a descriptor or a `FileHandle`. */
export function toTarget(file: Loose): Target {
  if (typeof file === "number") return toFd(file);
  return typeof file?.fd === "number" ? file.fd : toPath(file);
}

/** From such as "r" or "wx+". */
export function toFlags(flags: unknown): number {
  if (typeof flags === "number") return flags;
  const text = `${flags}`;
  if (!/^(rs?|sr|[wa][xs]?|[xs][wa])\+?$/.test(text)) throw invalidValue("flags", flags);
  const bits = FIRST_LETTERS[/[rwa]/.exec(text)![0]]! | (text.includes("x") ? Open.exclusive : 0) |
    (text.includes("s") ? Open.sync : 0);
  return text.includes("+") ? bits & ~Open.accessMode | Open.readWrite : bits;
}

export function toMode(mode: unknown): number | undefined {
  if (mode === undefined || mode === null) return undefined;
  return checkInteger("mode", typeof mode === "string" ? parseInt(mode, 8) : mode, 0, 2 ** 32 - 1);
}

/** Text alone is the encoding. A signal that is already aborted stops the operation here. */
export function toOptions(options: Loose): Loose {
  if (options?.signal?.aborted) throw new AbortError(options.signal);
  return typeof options === "string" ? { encoding: options } : options ?? {};
}

/** Null, -1 or nothing stands for the file's own offset. */
export function toPosition(position: unknown): number | undefined {
  const isGiven = typeof position === "number" || typeof position === "bigint";
  return isGiven && position >= 0 ? Number(position) : undefined;
}
