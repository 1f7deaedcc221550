// /proc. The process manager supplies it, except for what only this server knows: descriptors,
// running programs, working directories, mounts and its own limits. A file's key is its path in /proc.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";
import { Access, FileType } from "../../../libsos/linux/file.ts";
import { MAX_PROC_WRITE } from "../../../libsos/protocol/process.ts";
import type { Call } from "../calls/call.ts";
import type { Client } from "../clients/clients.ts";
import type {
  Attributes,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  Node,
  Space,
  Target,
} from "./file_system.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import type { State } from "../state.ts";
import type { Entry, MagicLinks, Mount } from "../tree/entry.ts";
import { blankAttributes } from "../tree/tree.ts";
import { asFailure } from "../waiting.ts";
import { isSuperuser } from "../tree/permissions.ts";
import { descriptorInfo, LIMITS, mountTable } from "./proc_text.ts";

interface Item {
  kind: keyof typeof TYPES;
  contents: Uint8Array;
}

const PROC_SUPER_MAGIC = 0x9fa0;
const TYPES = {
  file: FileType.regular,
  folder: FileType.directory,
  link: FileType.symlink,
} as const;
const PERMISSIONS = { file: 0o444, folder: 0o555, link: 0o777 } as const;
/** The entries with other permissions. That of a process is named without its folder. */
const SPECIAL_PERMISSIONS = new Map([
  ["comm", 0o644],
  ["environ", 0o400],
  ["mem", 0o600],
  ["sys/kernel/domainname", 0o644],
  ["sys/kernel/hostname", 0o644],
]);
const OWNER_WRITES = 0o200;
/** The entries of a process that only those who may look into it can open or follow. */
const PRIVATE = /^(cwd|environ|exe|fd|fdinfo|maps|mem|root|smaps|smaps_rollup)(\/|$)/;
/** A token is a unique number times this, plus the id of the process that opened the file. */
const OPENERS = 2 ** 16;
const MARKS: Record<string, number> = { "/": FileType.directory, "@": FileType.symlink };
const MAX_PATH_BYTES = 200;
const FIRST_GUESS_BYTES = 8 << 10;
const MAX_BYTES = 4 << 20;
/** A path in the folder of a process, or of one of its threads. */
const IN_PROCESS = /^(\d+)(\/task\/\d+)?(?:\/(.*))?$/;

const item = (kind: Item["kind"], text: string = ""): Item => ({
  kind,
  contents: encodeName(text),
});

function limitAt(path: string): Item | undefined {
  for (const [folder, limits] of Object.entries(LIMITS)) {
    if (path === folder) {
      return item(
        "folder",
        Object.keys(limits).map((name) => `${name}\n`).join(""),
      );
    }
    const found = Object.entries(limits).find(([name]) => path === `${folder}/${name}`);
    if (found) return item("file", `${found[1]}\n`);
  }
}

function pathIn({ key }: Node, name: string): string {
  return key === "" ? name : `${key}/${name}`;
}

function inodeOf(path: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193);
  return (hash >>> 0) + 1;
}

/** See "Ptrace access mode checking" in ptrace(2). */
function mayInspect(asker: Client, target: Client): boolean {
  const { uid, gid, undumpable } = target.settings;
  return asker === target || isSuperuser(asker) ||
    (asker.settings.uid === uid && asker.settings.gid === gid && !undumpable);
}

function refuse(): never {
  throw new Failure(Errno.EPERM);
}

export class ProcSystem implements FileSystem, MagicLinks {
  readonly type = "proc";
  readonly magic = PROC_SUPER_MAGIC;
  readonly changedBy = "always";
  readonly rootKey = "";
  readonly readOnly = false;
  readonly link = refuse;
  readonly remove = refuse;
  readonly rename = refuse;
  /** What each open file held when it was last read from its start. */
  readonly #snapshots = new Map<number, Uint8Array>();

  /** With `namespace`, it is that one's mounts that are listed. */
  constructor(private readonly state: State, private readonly namespace?: number) {}

  async lookup(directory: Node, name: string): Promise<Found | undefined> {
    const key = pathIn(directory, name);
    try {
      return { key, attributes: await this.#attributes(key) };
    } catch (error) {
      if (asFailure(error).code === Errno.ENOENT) return undefined;
      throw error;
    }
  }

  async list(directory: Node): Promise<DirectoryEntry[]> {
    const { contents } = await this.#fetch(directory.key as string);
    return decodeName(contents).split("\n").slice(0, -1).map((line) => {
      const type = MARKS[line.at(-1)!];
      const name = type ? line.slice(0, -1) : line;
      return { name, inode: inodeOf(pathIn(directory, name)), type: type ?? FileType.regular };
    });
  }

  async readLink({ key }: Node): Promise<string> {
    return decodeName((await this.#fetch(key as string)).contents);
  }

  attributes({ node }: Target): Promise<Attributes> {
    return this.#attributes(node.key as string);
  }

  create(): never {
    throw new Failure(Errno.ENOENT);
  }

  /** The truncation of `>` is allowed, and means nothing. */
  change(_target: Target, { size }: Changes): void {
    if (size === undefined) refuse();
  }

  open({ key }: Node, access: number, opener: number = 0): number {
    const path = key as string;
    const { client, rest = path } = this.#split(path);
    const asker = this.state.clients.get(opener);
    this.#checkPrivacy(asker, client, rest);
    const writable = (SPECIAL_PERMISSIONS.get(rest) ?? 0) & OWNER_WRITES;
    if (access & Access.write && !writable) throw new Failure(Errno.EACCES);
    return this.state.journal.newId() * OPENERS + opener;
  }

  close({ token }: Target): void {
    this.#snapshots.delete(token!);
  }

  async read({ node, token }: Target, position: number, into: Uint8Array): Promise<number> {
    const pid = this.#memoryOwner(node, token!);
    if (pid !== undefined) {
      return (await this.state.outside.process.readMemory({ pid, address: position, into })).count;
    }
    let contents = position > 0 ? this.#snapshots.get(token!) : undefined;
    contents ??=
      (await this.#fetch(node.key as string, FIRST_GUESS_BYTES, token! % OPENERS)).contents;
    this.#snapshots.set(token!, contents);
    const part = contents.subarray(position, position + into.length);
    into.set(part);
    return part.length;
  }

  async write({ node, token }: Target, position: number, data: Uint8Array): Promise<number> {
    const { process } = this.state.outside;
    const path = node.key as string;
    const pid = this.#memoryOwner(node, token!);
    if (pid !== undefined) {
      return (await process.writeMemory({ pid, address: position, from: data })).count;
    }
    await process.writeProc({
      pid: token! % OPENERS,
      path,
      text: data.subarray(0, MAX_PROC_WRITE),
    });
    return data.length;
  }

  flush(): void {}

  space(): Space {
    return { totalBytes: 0, freeBytes: 0, totalFiles: 0, freeFiles: 0 };
  }

  resolve(
    { key }: Entry,
    { client: asker, caller }: Call,
  ): Entry | string | Promise<string> | undefined {
    const pid = asker.id;
    if (key === "self") return `${pid}`;
    if (key === "thread-self") {
      return this.#threadPath(pid, caller.serial);
    }
    const { client, rest } = this.#split(key as string);
    if (rest === undefined) return undefined;
    this.#checkPrivacy(asker, client, rest);
    // Process 1 is the process manager, which has no files of its own.
    if (rest === "root" || key === "1/cwd") return (client ?? asker).view.root.root;
    // The manager has the path of a TypeScript program, whose source may be edited while it runs.
    if (rest === "exe") return client && this.state.handles.programOf(client.id)?.entry;
    const entry = rest === "cwd"
      ? client?.directory
      : client?.descriptors.get(Number(rest.slice("fd/".length)))?.file.entry;
    if (!entry) throw new Failure(Errno.ENOENT);
    return entry;
  }

  async #threadPath(pid: number, serial: number): Promise<string> {
    try {
      const { tid } = await this.state.outside.process.callingThread({ pid, serial });
      return `${pid}/task/${tid}`;
    } catch (error) {
      if (!isMissingMethod(error)) throw error;
      return `${pid}/task/${pid}`;
    }
  }

  /** If the file is /proc/PID/mem, that PID. The id may be another's by now, so it is checked again. */
  #memoryOwner({ key }: Node, token: number): number | undefined {
    const { pid, client, rest } = this.#split(key as string);
    if (rest !== "mem") return undefined;
    if (client) this.#checkPrivacy(this.state.clients.get(token % OPENERS), client, rest);
    return pid;
  }

  /** `client` is undefined for a process that has no files: a zombie, or process 1. */
  #checkPrivacy(asker: Client, client: Client | undefined, rest: string): void {
    if (!PRIVATE.test(rest) || (client ? mayInspect(asker, client) : isSuperuser(asker))) return;
    throw new Failure(Errno.EACCES);
  }

  /** Takes a path in a process's folder apart. `rest` is what follows the process or the thread. */
  #split(path: string): { pid?: number; client?: Client; inTask?: boolean; rest?: string } {
    const [whole, digits, task, rest = ""] = IN_PROCESS.exec(path) ?? [];
    if (!whole || digits!.startsWith("0")) return {};
    const pid = Number(digits);
    return { pid, client: this.state.clients.all.get(pid), inTask: task !== undefined, rest };
  }

  async #attributes(path: string): Promise<Attributes> {
    const { client, inTask, rest = path } = this.#split(path);
    const { kind } = rest === "" && (path === "" || (client && !inTask))
      ? item("folder")
      : await this.#fetch(path, 0);
    const { uid = 0, gid = 0 } = client?.settings ?? {};
    const mode = TYPES[kind] | (SPECIAL_PERMISSIONS.get(rest) ?? PERMISSIONS[kind]);
    return { ...blankAttributes(mode, inodeOf(path), this.state.clock.boot), uid, gid };
  }

  /** With `room` 0, only the kind is wanted. `pid` is the process that reads, if that is known. */
  async #fetch(path: string, room: number = FIRST_GUESS_BYTES, pid: number = 0): Promise<Item> {
    const own = await this.#own(path);
    if (own) return own;
    if (encodeName(path).length > MAX_PATH_BYTES || !path.isWellFormed()) {
      throw new Failure(Errno.ENOENT);
    }
    const into = new Uint8Array(room);
    const { kind, size } = await this.state.outside.process.proc({ pid, path, into });
    if (size <= room || room === 0 || room === MAX_BYTES) {
      return { kind, contents: into.slice(0, size) };
    }
    return this.#fetch(path, Math.min(2 * size, MAX_BYTES), pid);
  }

  /** The entries whose contents this server has. */
  async #own(path: string): Promise<Item | undefined> {
    if (path === "self" || path === "thread-self") return item("link");
    if (path === "mounts") return item("link", "self/mounts");
    if (path.startsWith("sys/")) return limitAt(path);
    const { client, rest = "" } = this.#split(path);
    if (rest === "mounts" || rest === "mountinfo") {
      return item("file", mountTable(this.#mounts(), rest));
    }
    if (rest === "cwd" || rest === "root") return item("link");
    const [folder, name] = rest.split("/");
    if (folder !== "fd" && folder !== "fdinfo") return undefined;
    if (name === undefined) {
      const mark = folder === "fd" ? "@" : "";
      const fds = [...client?.descriptors.keys() ?? []].sort((a, b) => a - b);
      return item("folder", fds.map((fd) => `${fd}${mark}\n`).join(""));
    }
    const descriptor = name === `${Number(name)}` && client?.descriptors.get(Number(name));
    if (!descriptor) throw new Failure(Errno.ENOENT);
    return folder === "fd" ? item("link") : item("file", await descriptorInfo(descriptor));
  }

  #mounts(): Mount[] {
    const { tree, mounts: { anonymous, namespaces } } = this.state;
    const { mounts } = this.namespace === undefined ? tree : namespaces.get(this.namespace);
    return mounts.filter((mount) => mount !== anonymous);
  }
}
