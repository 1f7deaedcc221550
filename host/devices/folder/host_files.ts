// Everything that the folder device asks of the host. linux.ts and portable.ts are the real thing.
//
// A *place* is an absolute path on the host. No call follows a symbolic link that is the last name
// of a place. A call fails by throwing an error whose `code` names an error number.

import type { Time } from "../../../libsos/linux/file.ts";

export interface HostStatus {
  /** These two tell the file from every other. They take all 64 bits on some file systems. */
  device: bigint;
  inode: bigint;
  mode: number;
  links: number;
  uid: number;
  gid: number;
  size: number;
  blocks: number;
  accessed: Time;
  modified: Time;
  changed: Time;
  /** Tells the file from an earlier one with the same inode number. 0 if the host does not say. */
  born: number;
}

/** With neither, a file of any type is only held, so that it can be found again. */
export interface OpenMode {
  read: boolean;
  write: boolean;
}

/** What can be done to a file both by its place and while it is open. */
export interface HostInode {
  status(): HostStatus;
  setMode(mode: number): void;
  setOwner(uid: number, gid: number): void;
  /** A time that is left out stays as it is. */
  setTimes(accessed: Time | undefined, modified: Time | undefined): void;
  /** Sets both times to the present. Unlike `setTimes`, any user who may write the file can. */
  touch?(): void;
  /** Fails unless the host's user may use the file in the ways that the `Access` bits name. */
  requireAccess?(access: number): void;
  open(how: OpenMode): HostFile;
  link(place: string): void;
}

/** An open file. Its calls reach that file, whatever has become of its name. */
export interface HostFile extends HostInode {
  /** Both return how many bytes they moved, which may be fewer than were given. */
  read(into: Uint8Array, position: number): number;
  write(from: Uint8Array, position: number): number;
  truncate(size: number): void;
  /** Reserves room on the disk, and leaves the size as it is. */
  allocate?(position: number, length: number): void;
  sync(): Promise<void>;
  close(): void;
  /** Where the file was last known to be. The caller checks that it is still there. */
  place(): string;
  /** Only a host whose `place` is always right has these two. */
  isAt?(place: string): boolean;
  /** `HostFiles.find` of a name in this directory. */
  find?(name: string): HostStatus | undefined;
}

export interface HostSpace {
  totalBytes: number;
  freeBytes: number;
  totalFiles: number;
  freeFiles: number;
}

export interface HostFiles {
  /** Decides which names are safe to pass on. */
  readonly os: typeof Deno.build.os;
  /** The user that SOS runs as. */
  readonly uid: number;
  readonly gid: number;

  /** Whatever is at `place` when one of its methods is called. */
  at(place: string): HostInode;
  /** Undefined if nothing is there. */
  find(place: string): HostStatus | undefined;
  /** The same place, with every link on the way resolved. */
  realPath(place: string): string;
  /** A quicker way than `realPath` to see that a directory is reached by no link. False if unsure. */
  isPlainDirectory?(place: string): boolean;
  readDirectory(place: string): string[];
  readLink(place: string): string;
  makeFile(place: string, mode: number): void;
  makeDirectory(place: string, mode: number): void;
  makeLink(place: string, target: string): void;
  remove(place: string): void;
  rename(from: string, to: string): void;
  /** Swaps two names in one step. EINVAL if the host cannot. */
  exchange(one: string, other: string): void;
  space(place: string): HostSpace;
}

export function isSameFile(one: HostStatus | undefined, other: HostStatus): boolean {
  return one?.device === other.device && one.inode === other.inode;
}

export function failure(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** Deno gives these errors no `code`. Their numbers are the same on every Unix. */
const UNNAMED: Record<string, string> = {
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

export function codeOf(error: unknown): string {
  const { code, message } = error as { code?: string; message: string };
  const number = Deno.build.os === "windows" ? undefined : /os error (\d+)/.exec(message)?.[1];
  // The host's limit on one process is a limit on the whole machine.
  return UNNAMED[number ?? ""] ?? (code === "EMFILE" ? "ENFILE" : code ?? "EIO");
}
