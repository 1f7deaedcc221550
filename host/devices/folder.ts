// One host folder as a device. It confines its user by itself, and trusts no path:
//
// - a path is plain names, and the directory that holds the last must be what it says, with no link
//   on the way;
// - the last name is never followed, and only regular files are opened;
// - nothing is made set-user-ID or set-group-ID, since the host might run it.
//
// The host's user appears as user 0.

import process from "node:process";

export interface FolderAttributes {
  inode: number;
  mode: number;
  links: number;
  uid: number;
  gid: number;
  size: number;
  blocks: number;
  accessed: number;
  modified: number;
  changed: number;
}

interface Target {
  path: Uint8Array;
  token: number;
}

interface Transfer {
  token: number;
  position: number;
  bytes: Uint8Array;
}

type Changes = Partial<Omit<FolderAttributes, "inode" | "links" | "blocks" | "changed">>;

interface OpenFile {
  file: Deno.FsFile;
  /** The file and the way it was opened. */
  key: string;
  /** Where the host's offset is, which spares a sequential transfer its seek. */
  offset: number;
  dirty: boolean;
}

/** Leaves the host descriptors for everything else that it does. */
export const MOST_OPEN_HOST_FILES = 8000;
const CREATIONS_REMEMBERED = 64;
const TYPE_MASK = 0o170000;
const PERMISSIONS = 0o7777;
const SET_IDS = 0o6000;
const OWNER_READ_WRITE = 0o600;
/** Inode numbers are cut to this, and those of other host file systems are moved by their device. */
const INODE_RANGE = 2 ** 47;
const DEVICE_SPREAD = 0x9e3779b1 * 2 ** 8;
/** For the errors to which Deno gives no `code`. These numbers are the same on every Unix. */
const CODES: Record<string, string> = {
  1: "EPERM",
  18: "EXDEV",
  23: "ENFILE",
  24: "ENFILE",
  26: "ETXTBSY",
  27: "EFBIG",
  28: "ENOSPC",
  30: "EROFS",
  31: "EMLINK",
};

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();

function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

function codeOf(error: unknown): string | undefined {
  const { code, message } = error as { code?: string; message: string };
  return CODES[/os error (\d+)/.exec(message)?.[1] ?? ""] ?? code;
}

function text(bytes: Uint8Array): string {
  try {
    return decoder.decode(bytes.slice());
  } catch {
    throw failure("EILSEQ");
  }
}

/** For the few calls that Deno lacks. Loading it takes as long as starting a worker. */
const nodeFs = () => process.getBuiltinModule("node:fs");

class Folder implements Disposable {
  readonly #open = new Map<number, OpenFile>();
  readonly #tokens = new Map<string, number>();
  readonly #uid = Deno.uid();
  readonly #gid = Deno.gid();
  /** The host file system that the folder is on. */
  #device: number | undefined;
  /** The inodes of the latest new files, which may be opened whatever their mode. */
  readonly #created: number[] = [];
  #lastToken = 0;
  #listing: string[] = [];

  /** `root` is a real path. */
  constructor(private readonly root: string, private readonly writable: boolean) {}

  stat({ path, token }: Target): { attributes?: FolderAttributes } {
    if (token !== 0) return { attributes: this.#attributes(this.#file(token).file.statSync()) };
    const place = this.#resolve(path);
    try {
      return { attributes: this.#attributes(Deno.lstatSync(place)) };
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return {};
      throw error;
    }
  }

  list(request: { path: Uint8Array; from: number; into: Uint8Array }): object {
    const { path, from, into } = request;
    if (from === 0) {
      const directory = this.#resolve(path);
      if (!Deno.lstatSync(directory).isDirectory) throw failure("ENOTDIR");
      const names = Array.from(Deno.readDirSync(directory), ({ name }) => name);
      this.#listing = names.sort().flatMap((name) => {
        try {
          const { inode, mode } = this.#attributes(Deno.lstatSync(`${directory}/${name}`));
          return JSON.stringify([name, inode, mode & TYPE_MASK]);
        } catch (error) {
          return error instanceof Deno.errors.NotFound ? [] : JSON.stringify([name, 1, 0]);
        }
      });
    }
    let end = from;
    for (let room = into.length - 2; end < this.#listing.length; end++) {
      if ((room -= 3 * this.#listing[end]!.length + 1) < 0) break;
    }
    const length = this.#give(`[${this.#listing.slice(from, end)}]`, into);
    const more = end < this.#listing.length;
    if (!more) this.#listing = [];
    return { length, more };
  }

  readLink({ path, into }: { path: Uint8Array; into: Uint8Array }): { length: number } {
    return { length: this.#give(Deno.readLinkSync(this.#resolve(path)), into) };
  }

  change(request: Target & Changes): object {
    const { token, size, mode, uid, gid, accessed, modified } = request;
    this.#requireWritable();
    const open = token === 0 ? undefined : this.#file(token);
    if (size !== undefined) {
      if (!open) throw failure("EBADF");
      open.file.truncateSync(size);
      open.dirty = true;
    }
    const place = (): string => this.#resolve(request.path);
    const status = (): Deno.FileInfo => open ? open.file.statSync() : Deno.lstatSync(place());
    if (accessed !== undefined || modified !== undefined) {
      const { atime, mtime, isSymlink } = status();
      const times = [new Date(accessed ?? atime!), new Date(modified ?? mtime!)] as const;
      if (open) open.file.utimeSync(...times);
      else if (isSymlink) nodeFs().lutimesSync(place(), ...times);
      else Deno.utimeSync(place(), ...times);
    }
    if (mode === undefined && uid === undefined && gid === undefined) return {};
    // Deno changes these only by path. A file that has lost its name has nobody to show them to.
    const [info, named] = [status(), this.stat({ path: request.path, token: 0 }).attributes];
    if (named?.inode !== this.#attributes(info).inode) return {};
    if ((uid ?? named.uid) !== named.uid || (gid ?? named.gid) !== named.gid) {
      this.#changeOwner(place(), uid ?? named.uid, gid ?? named.gid);
    }
    if (mode !== undefined && !info.isSymlink) this.#changeMode(place(), mode, info.isDirectory);
    return {};
  }

  create(request: { path: Uint8Array; type: string; mode: number; contents: Uint8Array }): object {
    this.#requireWritable();
    const { type, mode } = request;
    const place = this.#resolve(request.path);
    const first = { mode: mode & PERMISSIONS & ~SET_IDS };
    if (type === "link") Deno.symlinkSync(text(request.contents), place);
    else if (type === "directory") Deno.mkdirSync(place, first);
    else Deno.openSync(place, { ...first, createNew: true, write: true }).close();
    let info = Deno.lstatSync(place);
    // The program's umask was applied, and the host's must not be.
    if (!info.isSymlink && (info.mode! & first.mode) !== first.mode) {
      this.#changeMode(place, mode, info.isDirectory);
      info = Deno.lstatSync(place);
    }
    if (this.#created.push(info.ino!) > CREATIONS_REMEMBERED) this.#created.shift();
    return { attributes: this.#attributes(info) };
  }

  link({ from, to }: { from: Uint8Array; to: Uint8Array }): object {
    this.#requireWritable();
    Deno.linkSync(this.#resolveName(from), this.#resolveName(to));
    return {};
  }

  remove({ path }: { path: Uint8Array }): object {
    this.#requireWritable();
    Deno.removeSync(this.#resolveName(path));
    return {};
  }

  rename({ from, to }: { from: Uint8Array; to: Uint8Array }): object {
    this.#requireWritable();
    Deno.renameSync(this.#resolveName(from), this.#resolveName(to));
    return {};
  }

  open(request: { path: Uint8Array; read: boolean; write: boolean }): { token: number } {
    const { path, read, write } = request;
    if (write) this.#requireWritable();
    const place = this.#resolve(path);
    const info = Deno.lstatSync(place);
    if (!info.isFile) throw failure(info.isSymlink ? "ELOOP" : "ENXIO");
    const key = `${info.dev} ${info.ino} ${read} ${write}`;
    const known = this.#tokens.get(key);
    if (known) return { token: known };
    if (this.#open.size >= MOST_OPEN_HOST_FILES) throw failure("ENFILE");
    const file = this.#openOnHost(place, info, { read, write });
    const opened = file.statSync();
    if (opened.dev !== info.dev || opened.ino !== info.ino) {
      file.close();
      throw failure("ESTALE");
    }
    this.#open.set(++this.#lastToken, { file, key, offset: 0, dirty: false });
    this.#tokens.set(key, this.#lastToken);
    return { token: this.#lastToken };
  }

  close({ token }: { token: number }): object {
    const { file, key } = this.#file(token);
    this.#open.delete(token);
    this.#tokens.delete(key);
    file.close();
    return {};
  }

  closeOthers({ tokens }: { tokens: Uint8Array }): object {
    const kept = new Set(new Uint32Array(tokens.slice().buffer));
    for (const token of this.#open.keys()) if (!kept.has(token)) this.close({ token });
    return {};
  }

  readAt({ token, position, bytes: into }: Transfer): { count: number } {
    const open = this.#seek(token, position);
    let count = 0;
    while (count < into.length) {
      const got = open.file.readSync(count === 0 ? into : into.subarray(count));
      if (!got) break;
      open.offset += got;
      count += got;
    }
    return { count };
  }

  writeAt({ token, position, bytes: from }: Transfer): { count: number } {
    const open = this.#seek(token, position);
    open.dirty = true;
    let count = 0;
    try {
      while (count < from.length) {
        const put = open.file.writeSync(count === 0 ? from : from.subarray(count));
        open.offset += put;
        count += put;
      }
    } catch (error) {
      if (count === 0) throw error;
    }
    return { count };
  }

  flush({ path, token }: Target): Promise<object> {
    if (token !== 0) return this.#sync([this.#file(token)]);
    const place = this.#resolve(path);
    if (!Deno.lstatSync(place).isDirectory) throw failure("EINVAL");
    const file = Deno.openSync(place);
    return this.#sync([{ file, dirty: true }]).finally(() => file.close());
  }

  flushAll(): Promise<object> {
    return this.#sync([...this.#open.values()].filter(({ dirty }) => dirty));
  }

  space(): object {
    const { bsize, blocks, bavail, files, ffree } = nodeFs().statfsSync(this.root);
    const [totalBytes, freeBytes, totalFiles, freeFiles] = [
      blocks * bsize,
      bavail * bsize,
      files,
      ffree,
    ].map((count) => Math.min(count, Number.MAX_SAFE_INTEGER));
    return { totalBytes, freeBytes, totalFiles, freeFiles };
  }

  [Symbol.dispose](): void {
    this.closeOthers({ tokens: new Uint8Array() });
  }

  #resolve(bytes: Uint8Array): string {
    if (bytes.length === 0) return this.root;
    const path = text(bytes);
    if (/(^|\/)\.{0,2}(\/|$)|\0/.test(path)) throw failure("EINVAL");
    const place = `${this.root === "/" ? "" : this.root}/${path}`;
    if (!path.includes("/")) return place;
    const directory = place.slice(0, place.lastIndexOf("/"));
    const real = Deno.realPathSync(directory);
    if (real === directory) return place;
    // A host that ignores case may just have spelled it differently.
    for (let at = directory; at.length > this.root.length; at = at.slice(0, at.lastIndexOf("/"))) {
      if (!Deno.lstatSync(at).isDirectory) throw failure("ENOTDIR");
    }
    return place;
  }

  /** The folder's own name is outside it. */
  #resolveName(path: Uint8Array): string {
    if (path.length === 0) throw failure("EBUSY");
    return this.#resolve(path);
  }

  #requireWritable(): void {
    if (!this.writable) throw failure("EROFS");
  }

  #file(token: number): OpenFile {
    const open = this.#open.get(token);
    if (!open) throw failure("EBADF");
    return open;
  }

  #seek(token: number, position: number): OpenFile {
    const open = this.#file(token);
    if (open.offset !== position) open.offset = open.file.seekSync(position, Deno.SeekMode.Start);
    return open;
  }

  /** Whoever creates a file may write it, even with a mode that forbids that. */
  #openOnHost(place: string, { ino, mode }: Deno.FileInfo, how: Deno.OpenOptions): Deno.FsFile {
    const index = this.#created.lastIndexOf(ino!);
    if (index >= 0) this.#created.splice(index, 1);
    if (index < 0 || (mode! & OWNER_READ_WRITE) === OWNER_READ_WRITE) {
      return Deno.openSync(place, how);
    }
    this.#changeMode(place, mode! | OWNER_READ_WRITE, false);
    try {
      return Deno.openSync(place, how);
    } finally {
      this.#changeMode(place, mode!, false);
    }
  }

  #changeMode(place: string, mode: number, isDirectory: boolean): void {
    Deno.chmodSync(place, mode & (isDirectory ? PERMISSIONS : PERMISSIONS & ~SET_IDS));
  }

  /** Where the host's user may not give a file away it stays theirs, so that `tar x` succeeds. */
  #changeOwner(place: string, uid: number, gid: number): void {
    try {
      nodeFs().lchownSync(place, uid || this.#uid!, gid || this.#gid!);
    } catch (error) {
      if (!["EPERM", "EINVAL"].includes(codeOf(error)!)) throw error;
    }
  }

  #sync(files: Pick<OpenFile, "file" | "dirty">[]): Promise<object> {
    return Promise.all(files.map((open) => {
      open.dirty = false;
      return open.file.sync();
    })).then(() => ({}), (error) => Promise.reject(withCode(error)));
  }

  #give(value: string, into: Uint8Array): number {
    const bytes = encoder.encode(value);
    if (bytes.length > into.length) throw failure("ENAMETOOLONG");
    into.set(bytes);
    return bytes.length;
  }

  #attributes(info: Deno.FileInfo): FolderAttributes {
    this.#device ??= Deno.statSync(this.root).dev;
    const moved = info.dev === this.#device ? 0 : info.dev % 2 ** 12 * DEVICE_SPREAD;
    return {
      inode: (info.ino! % INODE_RANGE + moved) % INODE_RANGE,
      mode: info.mode!,
      links: info.nlink!,
      uid: info.uid === this.#uid ? 0 : info.uid!,
      gid: info.gid === this.#gid ? 0 : info.gid!,
      size: info.size,
      blocks: info.blocks!,
      accessed: info.atime?.getTime() ?? 0,
      modified: info.mtime?.getTime() ?? 0,
      changed: info.ctime?.getTime() ?? 0,
    };
  }
}

/** Keeps the error's number and drops its wording, which names the host's path. */
function withCode(error: unknown): Error {
  return failure(codeOf(error) ?? "EIO");
}

export type FolderDevice = Folder;

export function folderDevice(...parts: ConstructorParameters<typeof Folder>): FolderDevice {
  const folder = new Folder(...parts);
  const names = Object.getOwnPropertyNames(Folder.prototype) as Extract<keyof Folder, string>[];
  for (const name of names) {
    const method = folder[name] as (request: unknown) => unknown;
    const guarded = (request: unknown): unknown => {
      try {
        return method.call(folder, request);
      } catch (error) {
        throw withCode(error);
      }
    };
    Object.defineProperty(folder, name, { value: guarded });
  }
  return folder;
}
