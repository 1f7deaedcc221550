// /proc. The process manager supplies it, except for what only this server knows: descriptors,
// working directories and mounts. A file's key is its path in /proc.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType } from "../../../libsos/linux/file.ts";
import type { Client } from "../clients/clients.ts";
import type { Attributes, DirectoryEntry, FileSystem, Found, Node, Target } from "./file_system.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import type { State } from "../state.ts";
import type { Entry, MagicLinks } from "../tree/entry.ts";
import { blankAttributes } from "../tree/tree.ts";
import { asFailure } from "../waiting.ts";
import { ReadOnlySystem } from "./read_only.ts";

interface Item {
  kind: keyof typeof MODES;
  contents: Uint8Array;
}

const PROC_SUPER_MAGIC = 0x9fa0;
const MODES = {
  file: FileType.regular | 0o444,
  folder: FileType.directory | 0o555,
  link: FileType.symlink | 0o777,
} as const;
const MARKS: Record<string, number> = { "/": FileType.directory, "@": FileType.symlink };
const MOST_PATH_BYTES = 200;
const FIRST_GUESS_BYTES = 8 << 10;
const MOST_BYTES = 4 << 20;
/** A path in the folder of a process, or of one of its threads. */
const IN_PROCESS = /^(\d+)(?:\/task\/\d+)?(?:\/(.*))?$/;

const item = (kind: Item["kind"], text: string = ""): Item => ({
  kind,
  contents: encodeName(text),
});

function pathIn({ key }: Node, name: string): string {
  return key === "" ? name : `${key}/${name}`;
}

function inodeOf(path: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < path.length; at++) hash = Math.imul(hash ^ path.charCodeAt(at), 0x01000193);
  return (hash >>> 0) + 1;
}

export class ProcSystem extends ReadOnlySystem implements FileSystem, MagicLinks {
  readonly type = "proc";
  readonly magic = PROC_SUPER_MAGIC;
  readonly changedBy = "always";
  readonly rootKey = "";
  /** What each open file held when it was last read from its start. */
  readonly #snapshots = new Map<number, Uint8Array>();

  /** With `namespace`, it is that one's mounts that are listed. */
  constructor(private readonly state: State, private readonly namespace?: number) {
    super();
  }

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

  override open(): number {
    return this.state.journal.newId();
  }

  override close({ token }: Target): void {
    this.#snapshots.delete(token!);
  }

  async read({ node, token }: Target, position: number, into: Uint8Array): Promise<number> {
    let contents = position > 0 ? this.#snapshots.get(token!) : undefined;
    contents ??= (await this.#fetch(node.key as string)).contents;
    this.#snapshots.set(token!, contents);
    const part = contents.subarray(position, position + into.length);
    into.set(part);
    return part.length;
  }

  resolve({ key }: Entry, asker: Client): Entry | string | undefined {
    if (key === "self") return `${asker.id}`;
    if (key === "thread-self") return `${asker.id}/task/${asker.id}`;
    const { client, rest } = this.#split(key as string);
    if (rest === "root") return (client ?? asker).view.root.root;
    if (rest !== "cwd" && !rest?.startsWith("fd/")) return undefined;
    const entry = rest === "cwd"
      ? client?.directory
      : client?.descriptors.get(Number(rest.slice("fd/".length)))?.file.entry;
    if (!entry) throw new Failure(Errno.ENOENT);
    return entry;
  }

  #split(path: string): { client?: Client; rest?: string } {
    const [whole, pid, rest = ""] = IN_PROCESS.exec(path) ?? [];
    if (!whole || pid!.startsWith("0")) return {};
    return { client: this.state.clients.all.get(Number(pid)), rest };
  }

  async #attributes(path: string): Promise<Attributes> {
    const { client, rest } = this.#split(path);
    const { kind } = path === "" || (client && rest === "")
      ? item("folder")
      : await this.#fetch(path, 0);
    const { uid = 0, gid = 0 } = client?.settings ?? {};
    return { ...blankAttributes(MODES[kind], inodeOf(path), this.state.clock.boot), uid, gid };
  }

  /** With `room` 0, only the kind is wanted. */
  async #fetch(path: string, room: number = FIRST_GUESS_BYTES): Promise<Item> {
    const own = this.#own(path);
    if (own) return own;
    if (encodeName(path).length > MOST_PATH_BYTES || !path.isWellFormed()) {
      throw new Failure(Errno.ENOENT);
    }
    const into = new Uint8Array(room);
    const { kind, size } = await this.state.outside.process.proc({ pid: 0, path, into });
    if (size <= room || room === 0 || room === MOST_BYTES) {
      return { kind, contents: into.slice(0, size) };
    }
    return this.#fetch(path, Math.min(2 * size, MOST_BYTES));
  }

  #own(path: string): Item | undefined {
    if (path === "self" || path === "thread-self") return item("link");
    if (path === "mounts") return item("link", "self/mounts");
    const { client, rest } = this.#split(path);
    if (rest === "mounts" || rest === "mountinfo") return item("file", this.#mountTable(rest));
    if (rest === "cwd" || rest === "root") return item("link");
    const fds = (): number[] => [...client?.descriptors.keys() ?? []];
    if (rest === "fd") return item("folder", fds().map((fd) => `${fd}@\n`).join(""));
    if (!rest?.startsWith("fd/")) return undefined;
    if (fds().some((fd) => rest === `fd/${fd}`)) return item("link");
    throw new Failure(Errno.ENOENT);
  }

  #mountTable(format: "mounts" | "mountinfo"): string {
    const { tree, mounts: { anonymous, namespaces } } = this.state;
    const { mounts } = this.namespace === undefined ? tree : namespaces.get(this.namespace);
    return mounts.filter((mount) => mount !== anonymous).map((mount) => {
      const { system: { type }, device, directory } = mount;
      const [path, options] = [mount.path || "/", mount.readOnly ? "ro" : "rw"];
      if (format === "mounts") return `${type} ${path} ${type} ${options} 0 0\n`;
      const above = directory?.mount.device ?? device;
      return `${device} ${above} 0:${device} / ${path} ${options} - ${type} ${type} ${options}\n`;
    }).join("");
  }
}
