// `fs.cp`, whose filter may be asynchronous.

import { builtin, coded, type Loose } from "../../support.ts";
import { toPath } from "./arguments.ts";
import * as fs from "./names.ts";

/** Copies a tree. It yields the filter's answer for each entry, and is given that back, settled. */
function* copy(from: string, to: string, options: Loose): Generator<unknown, void, unknown> {
  if (options.filter && !(yield options.filter(from, to))) return;
  const { dirname, resolve, join } = builtin("path");
  const source = (options.dereference ? fs.stat : fs.lstat)(from)!;
  const existing = fs.lstat(to, { throwIfNoEntry: false });
  if (source.isDirectory()) {
    if (!options.recursive) {
      throw coded(
        new Error(`Recursive option not enabled, cannot copy a directory: ${from}`),
        "ERR_FS_EISDIR",
      );
    }
    if (`${resolve(to)}/`.startsWith(`${resolve(from)}/`)) {
      throw coded(
        new Error(`Cannot copy ${from} to a subdirectory of self ${to}`),
        "ERR_FS_CP_EINVAL",
      );
    }
    fs.mkdir(to, { recursive: true });
    for (const name of fs.readdir(from)) yield* copy(join(from, name), join(to, name), options);
    if (!existing) fs.chmod(to, source.mode);
    return;
  }
  if (existing && options.force === false) {
    if (options.errorOnExist) throw coded(new Error(`${to} already exists`), "ERR_FS_CP_EEXIST");
    return;
  }
  fs.mkdir(dirname(to), { recursive: true });
  if (source.isSymbolicLink()) {
    const target = fs.readlink(from);
    if (existing?.isSymbolicLink()) fs.unlink(to);
    return fs.symlink(options.verbatimSymlinks ? target : resolve(dirname(from), target), to);
  }
  fs.copyFile(from, to, options.mode);
  if (options.preserveTimestamps) fs.utimes(to, source.atime, source.mtime);
}

export function cpSync(from: unknown, to: unknown, options: object = {}): void {
  const steps = copy(toPath(from), toPath(to), options);
  for (let step = steps.next(); !step.done;) step = steps.next(step.value);
}

export async function cp(from: unknown, to: unknown, options: object = {}): Promise<void> {
  const steps = copy(toPath(from), toPath(to), options);
  for (let step = steps.next(); !step.done;) step = steps.next(await step.value);
}
