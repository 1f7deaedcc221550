// Deno's operations on paths. Each is written once, as one that blocks, and gets both forms here.

import { FileType, Notify, Open } from "../../linux/file.ts";
import { close, readAll, write } from "../../program/descriptors.ts";
import * as libsos from "../../program/files.ts";
import { type Bytes, collect, encodeText, viewBytes } from "../bytes.ts";
import type { Loose } from "../support.ts";
import { Descriptor } from "../system/descriptor.ts";
import * as files from "../system/files.ts";
import { Watcher } from "../system/watching.ts";
import { attempt, eventually } from "./errors.ts";
import { FsFile } from "./file.ts";
import { fileInfo } from "./file_info.ts";

type Path = string | URL;
type Action = (path: string, ...rest: Loose[]) => Loose;

/** Unlike the web's `text()`, this keeps a byte-order mark. */
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export const toPath = (path: Path): string => path instanceof URL ? files.pathOfUrl(path) : path;

function openFlags({ read, write, append, truncate, create, createNew }: Loose): number {
  const writes = write || append;
  if (!read && !writes) throw new Error("'options' requires at least one option to be true");
  if (truncate && !write) throw new Error("'truncate' option requires 'write' to be true");
  if ((create || createNew) && !writes) {
    throw new Error("'create' or 'createNew' options require 'write' or 'append' to be true");
  }
  return (writes ? read ? Open.readWrite : Open.writeOnly : Open.readOnly) |
    (append ? Open.append : 0) |
    (truncate ? Open.truncate : 0) | (create ? Open.create : 0) |
    (createNew ? Open.create | Open.exclusive : 0);
}

function open(path: string, options: Loose = { read: true }): FsFile {
  return new FsFile(files.openFile(path, openFlags(options), options.mode));
}

const readFile = (path: string): Bytes =>
  files.withFile(path, Open.readOnly, undefined, readAll) as Bytes;

/** A pipe or a terminal is read beside the event loop. */
async function readAnyFile(path: string, options?: { signal?: AbortSignal }): Promise<Bytes> {
  options?.signal?.throwIfAborted();
  if (files.typeOf(files.statOf(path)) === FileType.regular) return readFile(path);
  const descriptor = new Descriptor(files.openFile(path, Open.readOnly));
  return await collect(descriptor.pieces()).finally(() => descriptor.close());
}

function openToWrite(
  path: string,
  { append, create = true, createNew, mode, signal }: Loose = {},
): number {
  signal?.throwIfAborted();
  const fd = files.openFile(
    path,
    openFlags({ write: true, append, truncate: !append, create, createNew }),
    mode,
  );
  if (mode !== undefined) files.setMode(fd, mode);
  return fd;
}

function writeFile(path: string, data: unknown, options?: object): void {
  const bytes = viewBytes(data); // A wrong type must not cost what the file holds.
  const fd = openToWrite(path, options);
  try {
    write(fd, bytes);
  } finally {
    close(fd);
  }
}

const writeTextFile = (path: string, text: unknown, options?: object): void =>
  writeFile(path, encodeText(`${text}`), options);

/** The same as `whole`, but the data may be a stream. */
const orFromStream = (whole: Action): Action => async (path, data, options) => {
  if (typeof data?.getReader !== "function") return whole(path, data, options);
  const fd = openToWrite(path, options);
  try {
    for await (const chunk of data) {
      options?.signal?.throwIfAborted();
      write(fd, chunk);
    }
  } finally {
    close(fd);
  }
};

function readDir(path: string): Iterable<object> {
  return libsos.readDirectory(path).values().map(({ name, kind }) => ({
    name,
    isFile: kind === "file",
    isDirectory: kind === "directory",
    isSymlink: kind === "link",
  }));
}

function remove(path: string, options?: { recursive?: boolean }): void {
  if (options?.recursive) return files.removeTree(path);
  const isDirectory = files.typeOf(files.statOf(path, false)) === FileType.directory;
  (isDirectory ? libsos.removeDirectory : libsos.remove)(path);
}

function mkdir(path: string, options?: { recursive?: boolean; mode?: number }): void {
  (options?.recursive ? files.makeDirectories : libsos.makeDirectory)(path, options?.mode);
}

/** What a failure calls the operation, the form that blocks, and the other if it differs. */
const OPERATIONS: Record<string, [verb: string, blocking: Action, waiting?: Action]> = {
  open: ["open", open],
  create: ["open", (path) => open(path, { read: true, write: true, truncate: true, create: true })],
  readFile: ["readfile", readFile, readAnyFile],
  readTextFile: [
    "readfile",
    (path) => decoder.decode(readFile(path)),
    async (path, options) => decoder.decode(await readAnyFile(path, options)),
  ],
  writeFile: ["writefile", writeFile, orFromStream(writeFile)],
  writeTextFile: ["writefile", writeTextFile, orFromStream(writeTextFile)],
  truncate: ["truncate", (path, length = 0) => files.setSize(path, length)],
  stat: ["stat", (path) => fileInfo(files.statOf(path))],
  lstat: ["lstat", (path) => fileInfo(files.statOf(path, false))],
  chmod: ["chmod", files.setMode],
  chown: ["chown", (path, uid, gid) => files.setOwner(path, uid ?? -1, gid ?? -1)],
  utime: ["utime", files.setTimes],
  mkdir: ["mkdir", mkdir],
  remove: ["remove", remove],
  readDir: ["readdir", readDir],
  readLink: ["readlink", libsos.readLink],
  realPath: ["realpath", files.realPath],
  rename: ["rename", (from, to) => libsos.rename(from, toPath(to))],
  copyFile: ["copy", (from, to) => files.copy(from, toPath(to))],
  link: ["link", (from, to) => files.hardLink(from, toPath(to))],
  symlink: ["symlink", (target, path) => libsos.symlink(target, toPath(path))],
};
const WITH_TWO_PATHS = ["rename", "copy", "link", "symlink"];

export const operations: Record<string, Loose> = {};

for (const [name, [verb, blocking, waiting = blocking]] of Object.entries(OPERATIONS)) {
  const context = (path: Path, [second]: Loose[]): string =>
    `${verb} '${toPath(path)}'${WITH_TWO_PATHS.includes(verb) ? ` -> '${toPath(second)}'` : ""}`;
  operations[`${name}Sync`] = (path: Path, ...rest: unknown[]) =>
    attempt(() => blocking(toPath(path), ...rest), context(path, rest));
  operations[name] = (path: Path, ...rest: unknown[]) =>
    eventually(() => waiting(toPath(path), ...rest), context(path, rest));
}

const readDirAtOnce = operations.readDir;
operations.readDir = async function* (path: Path): AsyncGenerator<object> {
  yield* await readDirAtOnce(path);
};

const TEMPORARY: Record<string, (path: string) => void> = {
  makeTempDir: (path) => libsos.makeDirectory(path, 0o700),
  makeTempFile: (path) =>
    close(files.openFile(path, Open.writeOnly | Open.create | Open.exclusive, 0o600)),
};

for (const [name, create] of Object.entries(TEMPORARY)) {
  const make = ({ dir = files.temporaryDirectory(), prefix = "", suffix = "" } = {}): string =>
    attempt(() => files.createUnique(`${dir}/${prefix}`, suffix, create), "tmpdir");
  operations[`${name}Sync`] = make;
  operations[name] = (options?: object) => eventually(() => make(options));
}

function kindOf(mask: number): string {
  if (mask & Notify.create) return "create";
  if (mask & (Notify.delete | Notify.deleteSelf)) return "remove";
  return mask & (Notify.modify | Notify.attributes) ? "modify" : "rename";
}

operations.watchFs = (paths: string | string[], { recursive = true } = {}): object => {
  const watcher = attempt(() => new Watcher([paths].flat().map(files.realPath), recursive));
  const stop = (): void => watcher.descriptor.closeIfOpen();
  return {
    close: stop,
    [Symbol.dispose]: stop,
    async *[Symbol.asyncIterator](): AsyncGenerator<object> {
      try {
        for await (const { path, mask } of watcher.changes()) {
          yield { kind: kindOf(mask), paths: [path], flag: null };
        }
      } finally {
        stop();
      }
    },
  };
};
