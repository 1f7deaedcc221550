// The files of a Linux host. Where Deno's calls have a gap (see portable.ts), this calls the C
// library. An open file is found again through its link in /proc/self/fd.

import { Errno } from "../../../libsos/abi/errno.ts";
import {
  AT_FDCWD,
  AtFlag,
  FALLOC_FL_KEEP_SIZE,
  getLong,
  Open,
  PATH_MAX,
  RENAME_EXCHANGE,
  Resolve,
  setTime,
  type Time,
} from "../../../libsos/linux/file.ts";
import {
  failure,
  type HostFile,
  type HostInode,
  type HostStatus,
  type OpenMode,
} from "./host_files.ts";
import { PortableFiles } from "./portable.ts";

const SYMBOLS = {
  __errno_location: { parameters: [], result: "pointer" },
  open: { parameters: ["buffer", "i32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  pread: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  pwrite: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  ftruncate: { parameters: ["i32", "i64"], result: "i32" },
  fallocate: { parameters: ["i32", "i32", "i64", "i64"], result: "i32" },
  access: { parameters: ["buffer", "i32"], result: "i32" },
  statx: { parameters: ["i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
  fchownat: { parameters: ["i32", "buffer", "u32", "u32", "i32"], result: "i32" },
  utimensat: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  linkat: { parameters: ["i32", "buffer", "i32", "buffer", "i32"], result: "i32" },
  renameat2: { parameters: ["i32", "buffer", "i32", "buffer", "u32"], result: "i32" },
  readlinkat: { parameters: ["i32", "buffer", "buffer", "usize"], result: "i32" },
  chmod: { parameters: ["buffer", "u32"], result: "i32" },
  syscall: { parameters: ["i64", "i64", "buffer", "buffer", "usize"], result: "i32" },
  fsync: { parameters: ["i32"], result: "i32", nonblocking: true },
} as const;

/** The two flags used here whose values on x86-64 are not those of arm64. */
const O_DIRECTORY = Deno.build.arch === "x86_64" ? 0o200000 : Open.directory;
const O_NOFOLLOW = Deno.build.arch === "x86_64" ? 0o400000 : Open.noFollow;
/** The C library has no function for this call. Its number is the same on every processor. */
const OPENAT2 = 437n;
/** A `struct open_how`. */
const WITHOUT_LINKS = new BigUint64Array(new ArrayBuffer(24));
WITHOUT_LINKS.set([Open.path | Open.closeOnExec | O_DIRECTORY, 0, Resolve.noSymlinks].map(BigInt));
const UTIME_OMIT: Time = { seconds: 0, nanoseconds: 2 ** 30 - 2 };
const STATX_BTIME = 0x800;
const STATX_WANTED = 0x7ff | STATX_BTIME;
const StatxAt = {
  mask: 0,
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  blocks: 48,
  accessed: 64,
  born: 80,
  changed: 96,
  modified: 112,
  /** The major and the minor number together. */
  device: 136,
  bytes: 256,
} as const;

const encoder = new TextEncoder();
const cString = (text: string): Uint8Array<ArrayBuffer> => encoder.encode(`${text}\0`);
const NO_PATH = cString("");
const pathBytes = new Uint8Array(PATH_MAX);
const linkBytes = new Uint8Array(PATH_MAX);
const statxBytes = new Uint8Array(StatxAt.bytes);
const statxView = new DataView(statxBytes.buffer);

/** As `cString`, but good only until the next call. Allocating took longer than most host calls. */
function briefString(text: string): Uint8Array<ArrayBuffer> {
  const { read, written } = encoder.encodeInto(text, pathBytes);
  if (read < text.length || written === pathBytes.length) return cString(text);
  pathBytes[written] = 0;
  return pathBytes;
}

let libc: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];
let errno: Int32Array;
/** /proc/self/fd, which stays open. */
let descriptors = -1;

function lastFailure(): Error {
  const number = errno[0];
  return failure(Object.entries(Errno).find(([, value]) => value === number)?.[0] ?? "EIO");
}

function checked(result: number): number {
  if (result < 0) throw lastFailure();
  return result;
}

function timeAt(at: number): Time {
  return { seconds: getLong(statxView, at), nanoseconds: statxView.getUint32(at + 8, true) };
}

/** Undefined if it fails. */
function statx(directory: number, path: BufferSource, flags: number): HostStatus | undefined {
  if (libc.statx(directory, path, flags, STATX_WANTED, statxBytes) < 0) return undefined;
  const view = statxView;
  const born = view.getUint32(StatxAt.mask, true) & STATX_BTIME ? timeAt(StatxAt.born) : undefined;
  return {
    device: view.getBigUint64(StatxAt.device, true),
    inode: view.getBigUint64(StatxAt.inode, true),
    mode: view.getUint16(StatxAt.mode, true),
    links: view.getUint32(StatxAt.links, true),
    uid: view.getUint32(StatxAt.uid, true),
    gid: view.getUint32(StatxAt.gid, true),
    size: getLong(view, StatxAt.size),
    blocks: getLong(view, StatxAt.blocks),
    accessed: timeAt(StatxAt.accessed),
    modified: timeAt(StatxAt.modified),
    changed: timeAt(StatxAt.changed),
    born: born ? born.seconds + born.nanoseconds / 1e9 : 0,
  };
}

/** Undefined if nothing is there. */
function find(directory: number, path: string): HostStatus | undefined {
  const status = statx(directory, briefString(path), AtFlag.symlinkNoFollow);
  if (!status && errno[0] !== Errno.ENOENT) throw lastFailure();
  return status;
}

/** A file by its place, or with `follows` by its link in /proc. */
class Named implements HostInode {
  constructor(protected readonly path: string, private readonly follows: boolean) {}

  status(): HostStatus {
    const status = statx(AT_FDCWD, briefString(this.path), this.#flags);
    if (!status) throw lastFailure();
    return status;
  }

  setMode(mode: number): void {
    checked(libc.chmod(cString(this.path), mode));
  }

  setOwner(uid: number, gid: number): void {
    checked(libc.fchownat(AT_FDCWD, cString(this.path), uid, gid, this.#flags));
  }

  setTimes(accessed: Time = UTIME_OMIT, modified: Time = UTIME_OMIT): void {
    const times = new DataView(new ArrayBuffer(32));
    setTime(times, 0, accessed);
    setTime(times, 16, modified);
    checked(libc.utimensat(AT_FDCWD, cString(this.path), times, this.#flags));
  }

  touch(): void {
    checked(libc.utimensat(AT_FDCWD, cString(this.path), null, this.#flags));
  }

  requireAccess(access: number): void {
    checked(libc.access(cString(this.path), access));
  }

  open({ read, write }: OpenMode): HostFile {
    const access = write ? (read ? Open.readWrite : Open.writeOnly) : read ? 0 : Open.path;
    // Without O_NONBLOCK, a FIFO that took the file's place just now would stop the machine.
    const flags = access | Open.closeOnExec | Open.nonBlocking | (this.follows ? 0 : O_NOFOLLOW);
    return new Opened(checked(libc.open(briefString(this.path), flags, 0)));
  }

  link(place: string): void {
    const flags = this.follows ? AtFlag.symlinkFollow : 0;
    checked(libc.linkat(AT_FDCWD, cString(this.path), AT_FDCWD, cString(place), flags));
  }

  get #flags(): number {
    return this.follows ? 0 : AtFlag.symlinkNoFollow;
  }
}

class Opened extends Named implements HostFile {
  constructor(private readonly descriptor: number) {
    super(`/proc/self/fd/${descriptor}`, true);
  }

  override status(): HostStatus {
    const status = statx(this.descriptor, NO_PATH, AtFlag.emptyPath);
    if (!status) throw lastFailure();
    return status;
  }

  read(into: Uint8Array, position: number): number {
    const length = BigInt(into.length);
    return checked(libc.pread(this.descriptor, into as BufferSource, length, BigInt(position)));
  }

  write(from: Uint8Array, position: number): number {
    const length = BigInt(from.length);
    return checked(libc.pwrite(this.descriptor, from as BufferSource, length, BigInt(position)));
  }

  truncate(size: number): void {
    checked(libc.ftruncate(this.descriptor, BigInt(size)));
  }

  allocate(position: number, length: number): void {
    checked(libc.fallocate(this.descriptor, FALLOC_FL_KEEP_SIZE, BigInt(position), BigInt(length)));
  }

  /** It runs on another thread, whose errno is out of reach. */
  async sync(): Promise<void> {
    if (await libc.fsync(this.descriptor) < 0) throw failure("EIO");
  }

  close(): void {
    libc.close(this.descriptor);
  }

  place(): string {
    return Deno.readLinkSync(this.path);
  }

  /** Every look-up in an open directory asks this, and `place` takes three times as long. */
  isAt(place: string): boolean {
    const room = BigInt(linkBytes.length);
    const length = libc.readlinkat(descriptors, briefString(`${this.descriptor}`), linkBytes, room);
    let same = 0;
    while (same < length && linkBytes[same] === place.charCodeAt(same) && linkBytes[same]! < 0x80) {
      same++;
    }
    return same === length && length === place.length || this.place() === place;
  }

  find(name: string): HostStatus | undefined {
    return find(this.descriptor, name);
  }
}

export class LinuxFiles extends PortableFiles {
  /** Undefined on another host, or if Deno's permissions or a sandbox keep these calls from us. */
  static ifAvailable(): LinuxFiles | undefined {
    if (Deno.build.os !== "linux") return undefined;
    if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
    try {
      libc ??= Deno.dlopen("libc.so.6", SYMBOLS).symbols;
      errno ??= new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4));
      Deno.readLinkSync("/proc/self");
      if (descriptors < 0) {
        descriptors = libc.open(cString("/proc/self/fd"), Open.path | Open.closeOnExec, 0);
      }
      return statx(descriptors, NO_PATH, AtFlag.emptyPath) && new LinuxFiles();
    } catch {
      return undefined;
    }
  }

  override at(place: string): HostInode {
    return new Named(place, false);
  }

  override find(place: string): HostStatus | undefined {
    return find(AT_FDCWD, place);
  }

  isPlainDirectory(place: string): boolean {
    const [path, size] = [briefString(place), BigInt(WITHOUT_LINKS.byteLength)];
    const descriptor = libc.syscall(OPENAT2, BigInt(AT_FDCWD), path, WITHOUT_LINKS, size);
    if (descriptor >= 0) libc.close(descriptor);
    return descriptor >= 0;
  }

  override exchange(one: string, other: string): void {
    checked(libc.renameat2(AT_FDCWD, cString(one), AT_FDCWD, cString(other), RENAME_EXCHANGE));
  }
}
