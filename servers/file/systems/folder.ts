// A host folder, through its device: the share, or the read-only root. The device finds a file by
// its path, or by a token while it is open or pinned. No data is cached, so the host sees each write
// at once, and programs see the host's.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import { Access, FileType, Mode, PATH_MAX } from "../../../libsos/linux/file.ts";
import type { Folder } from "../../../libsos/protocol/file_devices.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import type {
  Attributes,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  Location,
  NewFile,
  Node,
  Space,
  Target,
} from "./file_system.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import type { State } from "../state.ts";
import type { Device } from "../environment.ts";
import { asFailure } from "../waiting.ts";
import { MAX_STAND_IN_BYTES, type StandIns } from "./stand_ins.ts";

type HostAttributes = Received<typeof Folder.methods.make.reply>["attributes"];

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

function attributesOf(host: HostAttributes): Attributes {
  const { inode, mode, links, uid, gid, size, blocks, accessed, modified, changed } = host;
  // The host's devices are not the machine's.
  const specialDevice = 0;
  return { inode, mode, links, uid, gid, specialDevice, size, blocks, accessed, modified, changed };
}

function openMode(access: number): { read: boolean; write: boolean } {
  const write = (access & Access.write) !== 0;
  return { read: !write || (access & Access.read) !== 0, write };
}

export class FolderSystem implements FileSystem {
  readonly type = "hostfs";
  readonly magic = FUSE_SUPER_MAGIC;
  readonly changedBy: FileSystem["changedBy"];
  readonly rootKey = "";
  readonly direct: FileSystem["direct"];
  readonly findsByPath = true;
  readonly #host: Device<typeof Folder>["now"];
  /** How many opens and pins use each token. */
  readonly #uses = new Map<number, number>();
  /** The token of each open and pin of a node. */
  readonly #tokens = new Map<Node, number[]>();
  /** Only a folder that can be written has any. */
  readonly #standIns: StandIns | undefined;
  /** The file that the last lookup opened for reading. It stays open until the end of the turn. */
  #opened: { key: number; token: number } | undefined;
  #missing = false;

  constructor(
    private readonly state: Pick<State, "journal" | "standIns" | "buffers" | "outside">,
    private readonly device: Device<typeof Folder>,
    /** The option that gave the folder, for messages. */
    private readonly option: string,
    readonly readOnly: boolean,
  ) {
    this.#host = device.now;
    this.direct = device.capability;
    this.changedBy = readOnly ? "nobody" : "others";
    if (!readOnly) this.#standIns = state.standIns;
  }

  lookup(directory: Node, name: string, toRead = false): Found | undefined {
    return this.#lookUp(pathOf(directory, name), 0, toRead) as Found | undefined;
  }

  lookupIfUnmoved(directory: Node, name: string, toRead: boolean): Found | undefined | "unknown" {
    const token = this.#tokens.get(directory)?.[0];
    if (!token) return "unknown";
    try {
      return this.#lookUp(pathOf(directory, name), token, toRead);
    } catch (error) {
      asFailure(error);
      return "unknown";
    }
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

  attributes(target: Target): Attributes {
    return this.#explained(() => {
      const { attributes } = this.#host.status(this.#address(target));
      if (!attributes) throw new Failure(Errno.ENOENT);
      const standIn = this.#standIns?.get(target.node.key);
      return attributesOf(standIn ? { ...attributes, ...standIn } : attributes);
    });
  }

  change(target: Target, changes: Changes): void {
    const { accessed, modified, mode } = changes;
    const address = this.#address(target);
    if (accessed?.isNow && modified?.isNow) this.#host.touch({ ...address, now: modified });
    else this.#host.update({ ...changes, ...address });
    if (mode !== undefined) this.#standIns?.setPermissions(target.node.key, mode);
  }

  requireAccess(node: Node, access: number): void {
    this.#host.access({ ...this.#address({ node }), access });
  }

  holds(node: Node): boolean {
    return this.#tokens.has(node);
  }

  locate(node: Node): Location {
    const token = this.#tokenIfMoved(node);
    if (!token) return "unknown";
    return this.state.buffers.lend(PATH_MAX, (into): Location => {
      const { length } = this.#host.locate({ token, into });
      return length === undefined ? "nowhere" : decodeName(into.subarray(0, length)).split("/");
    });
  }

  create(directory: Node, name: string, { mode, uid, gid, target = "" }: NewFile): Found {
    const standIn = this.#standIns?.targetFor(mode);
    const type = standIn ? "link" : CREATABLE[mode & FileType.mask];
    if (!type) throw new Failure(Errno.EPERM, "the share cannot hold this kind of file");
    const [path, contents] = [pathOf(directory, name), encodeName(standIn ?? target)];
    const request = { path, contents, type, mode: mode & Mode.all, uid, gid };
    const { attributes } = this.#explained(() => this.#host.make(request));
    return this.#found(path, attributes);
  }

  link(directory: Node, name: string, existing: Node): void {
    const [token, to] = [this.#tokenIfMoved(existing), pathOf(directory, name)];
    if (token) this.#host.linkOpen({ token, to });
    else this.#host.link({ from: pathOf(existing), to });
  }

  remove(node: Node): void {
    const ends = this.#standIns?.get(node.key) && !this.holds(node) &&
      this.attributes({ node }).links === 1;
    this.#host.remove({ path: pathOf(node) });
    if (ends) this.#standIns!.forget(node.key);
  }

  rename(node: Node, directory: Node, name: string): void {
    this.#host.rename({ from: pathOf(node), to: pathOf(directory, name) });
  }

  exchange(one: Node, other: Node): void {
    this.#host.exchange({ from: pathOf(one), to: pathOf(other) });
  }

  open(node: Node, access: number): number {
    if (access === Access.read && this.#opened?.key === node.key) {
      return this.#use(node, this.#opened.token);
    }
    const token = this.#tokenIfMoved(node);
    const opened = token
      ? this.#host.reopen({ token, ...openMode(access) })
      : this.#host.open({ path: pathOf(node), ...openMode(access) });
    return this.#use(node, opened.token);
  }

  /** Nothing moves in a folder that is read-only, so a path is enough there. */
  pin(node: Node): number {
    if (this.readOnly) return 0;
    const token = this.#tokenIfMoved(node) ?? 0;
    return this.#use(node, this.#host.hold({ path: token ? NOTHING : pathOf(node), token }).token);
  }

  close({ node, token }: Target): void {
    if (!token) return;
    const tokens = this.#tokens.get(node)!;
    if (this.#standIns?.get(node.key) && this.attributes({ node }).links === 0) {
      this.#standIns.forget(node.key);
    }
    tokens.splice(tokens.lastIndexOf(token), 1);
    if (tokens.length === 0) this.#tokens.delete(node);
    this.#uses.set(token, this.#uses.get(token)! - 1);
    this.#closeIfUnused(token);
  }

  read({ token }: Target, position: number, into: Uint8Array): number {
    return this.#host.readAt({ token: token!, position, bytes: into }).count;
  }

  write({ token }: Target, position: number, from: Uint8Array): number {
    return this.#host.writeAt({ token: token!, position, bytes: from }).count;
  }

  allocate({ token }: Target, position: number, length: number): void {
    this.#host.allocate({ token: token!, position, length });
  }

  async flush(target?: Target): Promise<void> {
    if (this.readOnly) return;
    const { later } = this.device;
    await (target ? later.flush(this.#address(target)) : later.flushAll());
  }

  space(): Space {
    return this.#explained(() => this.#host.space());
  }

  recover(open: Target[]): void {
    for (const { node, token } of open) if (token) this.#use(node, token);
    this.#host.closeOthers({ tokens: new Uint8Array(Uint32Array.from(this.#uses.keys()).buffer) });
  }

  #lookUp(path: Uint8Array, directory: number, open: boolean): Found | undefined | "unknown" {
    const { moved, token, attributes } = this.#host.lookUp({ path, directory, open });
    if (token) {
      this.#opened = { key: attributes!.inode, token };
      if (!this.#uses.has(token)) this.#uses.set(token, 0);
      this.#closeIfUnused(token);
    }
    return moved ? "unknown" : attributes && this.#found(path, attributes);
  }

  #closeIfUnused(token: number): void {
    this.state.journal.afterCommit(() => {
      this.#opened = undefined;
      if (this.#uses.get(token) === 0 && this.#uses.delete(token)) {
        this.device.posted.close({ token });
      }
    });
  }

  /** How the device finds a file: by a token if there is one, since a path can go out of date. */
  #address({ node, token }: Target): { path: Uint8Array; token: number } {
    token ||= this.#tokens.get(node)?.[0];
    return token ? { path: NOTHING, token } : { path: pathOf(node), token: 0 };
  }

  /**
   * A token for a node whose name no longer leads to its file. A name that still does is the better
   * guide, because all hard links to a file have the same token.
   */
  #tokenIfMoved(node: Node): number | undefined {
    const token = this.#tokens.get(node)?.[0];
    if (!token || this.readOnly) return undefined;
    try {
      return !node.removed && this.lookup(node.parent!, node.name)?.key === node.key
        ? undefined
        : token;
    } catch (error) {
      asFailure(error);
      return token;
    }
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
    const standIn = candidate &&
      this.#standIns?.find(this.device.capability, host.inode, this.#readLink(path));
    const attributes = attributesOf(standIn ? { ...host, ...standIn } : host);
    return { key: attributes.inode, attributes };
  }

  #use(node: Node, token: number): number {
    this.#uses.set(token, (this.#uses.get(token) ?? 0) + 1);
    if (this.#tokens.has(node)) this.#tokens.get(node)!.push(token);
    else this.#tokens.set(node, [token]);
    return token;
  }

  /** If `work` fails because the whole folder is gone, the user is told so, once. */
  #explained<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== Errno.ENOENT) throw error;
      const wasMissing = this.#missing;
      this.#missing = !this.#host.status({ path: NOTHING, token: 0 }).attributes;
      if (this.#missing && !wasMissing) {
        this.state.outside.log(`the folder of ${this.option} is gone from the host`);
      }
      throw error;
    }
  }
}
