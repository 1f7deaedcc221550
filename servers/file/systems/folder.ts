// A host folder, through its device: the share, or the read-only root. A file's key is its inode
// number, but the device finds it by its path, or by its token once it is open. No data is cached,
// so the host sees each write at once, and programs see the host's.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import { Access, FileType, Mode, PATH_MAX } from "../../../libsos/linux/file.ts";
import type { Folder } from "../../../libsos/protocol/file_devices.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import { millisOf, timeOfMillis } from "../clock.ts";
import type {
  Attributes,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  NewFile,
  Node,
  Space,
  Target,
} from "./file_system.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import type { State } from "../state.ts";
import type { Device } from "../environment.ts";
import { MAX_STAND_IN_BYTES, StandIns } from "./stand_ins.ts";

type HostAttributes = Received<typeof Folder.methods.create.reply>["attributes"];

/** By this, programs such as `tail -f` know that inotify misses changes, and poll instead. */
const FUSE_SUPER_MAGIC = 0x65735546;
const NOTHING = new Uint8Array();
const CREATABLE: Record<number, "file" | "directory" | "link"> = {
  [FileType.regular]: "file",
  [FileType.directory]: "directory",
  [FileType.symlink]: "link",
};

function pathOf(start: Node, last?: string): Uint8Array {
  let path = last;
  for (let node = start; node.parent; node = node.parent) {
    if (node.removed) throw new Failure(Errno.ENOENT);
    path = path === undefined ? node.name : `${node.name}/${path}`;
  }
  return path === undefined ? NOTHING : encodeName(path);
}

function foundOf(host: HostAttributes): Found {
  const { inode, mode, links, uid, gid, size, blocks } = host;
  const [accessed, modified, changed] = [
    timeOfMillis(host.accessed),
    timeOfMillis(host.modified),
    timeOfMillis(host.changed),
  ];
  // The host's devices are not the machine's.
  const specialDevice = 0;
  return {
    key: inode,
    attributes: {
      inode,
      mode,
      links,
      uid,
      gid,
      specialDevice,
      size,
      blocks,
      accessed,
      modified,
      changed,
    },
  };
}

export class FolderSystem implements FileSystem {
  readonly type = "hostfs";
  readonly magic = FUSE_SUPER_MAGIC;
  readonly changedBy: FileSystem["changedBy"];
  readonly rootKey = "";
  readonly direct: FileSystem["direct"];
  readonly #host: Device<typeof Folder>["now"];
  /** How many opens share each token. */
  readonly #opens = new Map<number, number>();
  /** Only a folder that can be written has any. */
  readonly #standIns: StandIns | undefined;
  #missing = false;

  constructor(
    private readonly state: Pick<State, "journal" | "buffers" | "outside">,
    private readonly device: Device<typeof Folder>,
    /** The option that gave the folder, for messages. */
    private readonly option: string,
    readonly readOnly: boolean,
  ) {
    this.#host = device.now;
    this.direct = device.capability;
    this.changedBy = readOnly ? "nobody" : "others";
    if (!readOnly) this.#standIns = new StandIns(state.journal);
  }

  lookup(directory: Node, name: string): Found | undefined {
    const path = pathOf(directory, name);
    const { attributes } = this.#host.stat({ path, token: 0 });
    return attributes && this.#found(path, attributes);
  }

  list(directory: Node): DirectoryEntry[] {
    const path = pathOf(directory);
    const entries: DirectoryEntry[] = [];
    return this.#explained(() =>
      this.state.buffers.lend(STEP_BYTES, (into) => {
        for (;;) {
          const { length, more } = this.#host.list({ path, from: entries.length, into });
          const rows: [string, number, number][] = JSON.parse(decodeName(into.subarray(0, length)));
          for (const [name, inode, type] of rows) {
            const link = this.#standIns && type === FileType.symlink
              ? this.lookup(directory, name)
              : undefined;
            const { inode: shown = inode, mode = type } = link?.attributes ?? {};
            entries.push({ name, inode: shown, type: mode & FileType.mask });
          }
          if (!more) return entries;
        }
      })
    );
  }

  readLink(link: Node): string {
    return this.#readLink(pathOf(link));
  }

  attributes({ node, token = 0 }: Target): Attributes {
    return this.#explained(() => {
      const path = token ? NOTHING : pathOf(node);
      const { attributes } = this.#host.stat({ path, token });
      if (!attributes) throw new Failure(Errno.ENOENT);
      return this.#found(path, attributes).attributes;
    });
  }

  change({ node, token = 0 }: Target, { accessed, modified, ...rest }: Changes): void {
    this.#host.change({
      ...rest,
      path: token && node.removed ? NOTHING : pathOf(node),
      token,
      accessed: accessed && millisOf(accessed),
      modified: modified && millisOf(modified),
    });
    if (rest.mode !== undefined && !token) this.#standIns?.permit(Number(node.key), rest.mode);
  }

  create(directory: Node, name: string, { mode, target = "" }: NewFile): Found {
    const standIn = this.#standIns?.targetFor(mode);
    const type = standIn ? "link" : CREATABLE[mode & FileType.mask];
    if (!type) throw new Failure(Errno.EPERM, "the share cannot hold this kind of file");
    const path = pathOf(directory, name);
    const request = { path, contents: encodeName(standIn ?? target), type, mode: mode & Mode.all };
    const { attributes } = this.#explained(() => this.#host.create(request));
    return this.#found(path, attributes);
  }

  link(directory: Node, name: string, existing: Node): void {
    this.#host.link({ from: pathOf(existing), to: pathOf(directory, name) });
  }

  remove(node: Node): void {
    this.#host.remove({ path: pathOf(node) });
    this.#standIns?.forget(Number(node.key));
  }

  rename(node: Node, directory: Node, name: string): void {
    this.#host.rename({ from: pathOf(node), to: pathOf(directory, name) });
  }

  open(node: Node, access: number): number {
    const write = (access & Access.write) !== 0;
    const read = !write || (access & Access.read) !== 0;
    return this.#count(this.#host.open({ path: pathOf(node), read, write }).token, 1);
  }

  close({ token }: Target): void {
    this.#count(token!, -1);
    this.state.journal.afterCommit(() => {
      if (this.#opens.get(token!) === 0 && this.#opens.delete(token!)) {
        this.#host.close({ token: token! });
      }
    });
  }

  read({ token }: Target, position: number, into: Uint8Array): number {
    return this.#host.readAt({ token: token!, position, bytes: into }).count;
  }

  write({ token }: Target, position: number, from: Uint8Array): number {
    return this.#host.writeAt({ token: token!, position, bytes: from }).count;
  }

  async flush(target?: Target): Promise<void> {
    if (this.readOnly) return;
    const { later } = this.device;
    if (!target) await later.flushAll();
    else if (target.token) await later.flush({ path: NOTHING, token: target.token });
    else if (!target.node.removed) await later.flush({ path: pathOf(target.node), token: 0 });
  }

  space(): Space {
    return this.#explained(() => this.#host.space());
  }

  recover(open: Target[]): void {
    for (const { token } of open) this.#count(token!, 1);
    this.#host.closeOthers({ tokens: new Uint8Array(Uint32Array.from(this.#opens.keys()).buffer) });
  }

  #readLink(path: Uint8Array): string {
    return this.state.buffers.lend(PATH_MAX, (into) => {
      const { length } = this.#host.readLink({ path, into });
      return decodeName(into.subarray(0, length));
    });
  }

  #found(path: Uint8Array, host: HostAttributes): Found {
    const candidate = (host.mode & FileType.mask) === FileType.symlink &&
      host.size <= MAX_STAND_IN_BYTES;
    const file = candidate && this.#standIns?.fileOf(host.inode, this.#readLink(path));
    return foundOf(file ? { ...host, ...file, size: 0 } : host);
  }

  #count(token: number, change: number): number {
    this.#opens.set(token, (this.#opens.get(token) ?? 0) + change);
    return token;
  }

  /** If `work` fails because the whole folder is gone, the user is told so, once. */
  #explained<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== Errno.ENOENT) throw error;
      const wasMissing = this.#missing;
      this.#missing = !this.#host.stat({ path: NOTHING, token: 0 }).attributes;
      if (this.#missing && !wasMissing) {
        this.state.outside.log(`the folder of ${this.option} is gone from the host`);
      }
      throw error;
    }
  }
}
