// One host folder as a device. It confines its user by itself, and trusts no path:
//
// - a path is plain names, with no symbolic link on the way (folder/places.ts);
// - the last name is never followed, and only regular files are read or written;
// - nothing is made set-user-ID or set-group-ID, since the host might run it.

import { InodeNumbers } from "../../libsos/inode_numbers.ts";
import { FileType, Mode, type Time } from "../../libsos/linux/file.ts";
import {
  codeOf,
  failure,
  type HostFile,
  type HostFiles,
  type HostInode,
  type HostSpace,
  type HostStatus,
  isSameFile,
  type OpenMode,
} from "./folder/host_files.ts";
import { LinuxFiles } from "./folder/linux.ts";
import {
  type Attributes,
  type Changes,
  coarse,
  type CoarseAttributes,
  type LookedUp,
  type LookUp,
  type NewFile,
  store,
  type Target,
  timeOf,
  type Transfer,
  type TwoPaths,
} from "./folder/messages.ts";
import { type OpenFile, OpenFiles } from "./folder/open_files.ts";
import { type Owner, Owners } from "./folder/owners.ts";
import { decodeText, nameOf, parentOf, Places } from "./folder/places.ts";
import { PortableFiles } from "./folder/portable.ts";

const CREATIONS_REMEMBERED = 64;
const SET_IDS = Mode.setUid | Mode.setGid;
const OWNER_READ_WRITE = 0o600;
const MAX_BYTES_PER_UNIT = 3;

function typeOf({ mode }: HostStatus): number {
  return mode & FileType.mask;
}

class Folder implements Disposable {
  readonly #places: Places;
  readonly #owners: Owners;
  readonly #open = new OpenFiles();
  readonly #numbers = new InodeNumbers();
  /** The host file system that the folder is on. */
  #device: bigint | undefined;
  /** The inodes of the latest new files, which may be opened whatever their mode. */
  readonly #created: number[] = [];
  #listing: string[] = [];

  /** `root` is a real path. */
  constructor(
    root: string,
    private readonly writable: boolean,
    private readonly host: HostFiles = LinuxFiles.ifAvailable() ?? new PortableFiles(),
  ) {
    this.#places = new Places(host, root);
    this.#owners = new Owners(host);
  }

  status({ path, token }: Target): { attributes?: Attributes } {
    const status = token === 0
      ? this.host.find(this.#places.of(path))
      : this.#open.get(token).file.status();
    return status ? { attributes: this.#attributes(status) } : {};
  }

  lookUp({ path, directory, open }: LookUp): LookedUp {
    const held = directory === 0 ? undefined : this.#open.get(directory).file;
    // A directory that knows its own place has shown that no link is on the way to it.
    const place = held?.find ? this.#places.unchecked(path) : this.#places.ofName(path);
    if (held && !this.#isAt(held, parentOf(place))) return { moved: true, token: 0 };
    const status = held?.find ? held.find(nameOf(place)) : this.host.find(place);
    if (!status) return { moved: false, token: 0 };
    const attributes = this.#attributes(status);
    const token = open && typeOf(status) === FileType.regular ? this.#tryToOpen(place, status) : 0;
    return { moved: false, token, attributes };
  }

  stat(target: Target): { attributes?: CoarseAttributes } {
    const { attributes } = this.status(target);
    return attributes ? { attributes: coarse(attributes) } : {};
  }

  list(request: { path: Uint8Array; from: number; into: Uint8Array }): object {
    const { path, from, into } = request;
    if (from === 0) this.#listing = this.#rowsOf(this.#places.of(path));
    let end = from;
    for (let room = into.length - "[]".length; end < this.#listing.length; end++) {
      if ((room -= MAX_BYTES_PER_UNIT * this.#listing[end]!.length + ",".length) < 0) break;
    }
    const length = store(`[${this.#listing.slice(from, end)}]`, into);
    const more = end < this.#listing.length;
    if (!more) this.#listing = [];
    return { length, more };
  }

  readLink({ path, into }: { path: Uint8Array; into: Uint8Array }): { length: number } {
    return { length: store(this.host.readLink(this.#places.of(path)), into) };
  }

  update(request: Target & Changes<Time>): object {
    const { token, size, mode, uid, gid, accessed, modified } = request;
    this.#requireWritable();
    if (size !== undefined) {
      const open = this.#open.get(token);
      open.file.truncate(size);
      open.dirty = true;
    }
    const file = this.#inode(request);
    if (uid !== undefined || gid !== undefined) {
      this.#giveTo(file, file.status(), uid, gid);
    }
    if (mode !== undefined) this.#setMode(file, typeOf(file.status()), mode);
    if (accessed || modified) file.setTimes(accessed, modified);
    return {};
  }

  touch(request: Target & { now: Time }): object {
    this.#requireWritable();
    const file = this.#inode(request);
    if (file.touch) file.touch();
    else file.setTimes(request.now, request.now);
    return {};
  }

  access(request: Target & { access: number }): object {
    const file = this.#inode(request);
    if (typeOf(file.status()) !== FileType.symlink) file.requireAccess?.(request.access);
    return {};
  }

  change(request: Target & Changes<number>): object {
    const [accessed, modified] = [timeOf(request.accessed), timeOf(request.modified)];
    return this.update({ ...request, accessed, modified });
  }

  make(request: NewFile & Partial<Owner>): { attributes: Attributes } {
    this.#requireWritable();
    const { host } = this;
    const place = this.#places.of(request.path);
    const mode = request.mode & Mode.all & ~SET_IDS;
    if (request.type === "link") host.makeLink(place, decodeText(request.contents));
    else if (request.type === "directory") host.makeDirectory(place, mode);
    else host.makeFile(place, mode);
    const file = host.at(place);
    const first = file.status();
    this.#owners.forget(first);
    // The program's umask has been applied, and the host's must not be.
    if ((first.mode & mode) !== mode) this.#setMode(file, typeOf(first), first.mode | mode);
    this.#giveTo(file, first, request.uid, request.gid);
    const attributes = this.#attributes(file.status());
    if (this.#created.push(attributes.inode) > CREATIONS_REMEMBERED) this.#created.shift();
    return { attributes };
  }

  create(request: NewFile): { attributes: CoarseAttributes } {
    return { attributes: coarse(this.make(request).attributes) };
  }

  link({ from, to }: TwoPaths): object {
    this.#requireWritable();
    this.host.at(this.#places.ofName(from)).link(this.#places.ofName(to));
    return {};
  }

  linkOpen({ token, to }: { token: number; to: Uint8Array }): object {
    this.#requireWritable();
    this.#stillInside(token).link(this.#places.ofName(to));
    return {};
  }

  remove({ path }: { path: Uint8Array }): object {
    this.#requireWritable();
    const place = this.#places.ofName(path);
    const status = this.#owners.isRemembering ? this.host.find(place) : undefined;
    this.host.remove(place);
    const isLastName = status && (status.links === 1 || typeOf(status) === FileType.directory);
    if (isLastName && !this.#open.has(status)) this.#owners.forget(status);
    return {};
  }

  rename(request: TwoPaths): object {
    this.#requireWritable();
    const { host } = this;
    const [from, to] = [this.#places.ofName(request.from), this.#places.ofName(request.to)];
    host.rename(from, to);
    // A host that ignores case may take `a` and `A` for two links to one file, and do nothing.
    const left = from !== to && parentOf(from) === parentOf(to) && host.find(from);
    if (left && !host.readDirectory(parentOf(to)).includes(nameOf(to))) {
      const between = `${parentOf(to)}/.sos-rename-${left.inode}`;
      if (host.find(between)) throw failure("EBUSY");
      host.rename(from, between);
      host.rename(between, to);
    }
    return {};
  }

  exchange({ from, to }: TwoPaths): object {
    this.#requireWritable();
    this.host.exchange(this.#places.ofName(from), this.#places.ofName(to));
    return {};
  }

  open({ path, read, write }: { path: Uint8Array } & OpenMode): { token: number } {
    if (write) this.#requireWritable();
    return this.#openRegular(this.host.at(this.#places.of(path)), { read: read || !write, write });
  }

  reopen({ token, read, write }: { token: number } & OpenMode): { token: number } {
    if (write) this.#requireWritable();
    return this.#openRegular(this.#stillInside(token), { read: read || !write, write });
  }

  hold({ path, token }: Target): { token: number } {
    const file = token === 0 ? this.host.at(this.#places.of(path)) : this.#stillInside(token);
    const how = { read: false, write: false };
    return { token: this.#open.tokenFor(file.status(), how, () => file.open(how)) };
  }

  locate({ token, into }: { token: number; into: Uint8Array }): { length?: number } {
    const { file } = this.#open.get(token);
    try {
      const place = file.place();
      const path = this.#places.pathTo(place);
      const found = path !== undefined && isSameFile(this.host.find(place), file.status());
      return found ? { length: store(path, into) } : {};
    } catch (error) {
      if (["ENOENT", "ENOTDIR"].includes(codeOf(error))) return {};
      throw error;
    }
  }

  close({ token }: { token: number }): object {
    this.#open.close(token);
    return {};
  }

  closeOthers({ tokens }: { tokens: Uint8Array }): object {
    const kept = new Set(new Uint32Array(tokens.slice().buffer));
    for (const token of this.#open.all.keys()) if (!kept.has(token)) this.#open.close(token);
    return {};
  }

  readAt({ token, position, bytes: into }: Transfer): { count: number } {
    const { file } = this.#open.get(token);
    let count = 0;
    while (count < into.length) {
      const got = file.read(count === 0 ? into : into.subarray(count), position + count);
      if (got === 0) break;
      count += got;
    }
    return { count };
  }

  writeAt({ token, position, bytes: from }: Transfer): { count: number } {
    const open = this.#open.get(token);
    open.dirty = true;
    let count = 0;
    try {
      while (count < from.length) {
        count += open.file.write(count === 0 ? from : from.subarray(count), position + count);
      }
    } catch (error) {
      if (count === 0) throw error;
    }
    return { count };
  }

  allocate({ token, position, length }: Record<"token" | "position" | "length", number>): object {
    this.#requireWritable();
    const { file } = this.#open.get(token);
    if (!file.allocate) throw failure("EOPNOTSUPP");
    file.allocate(position, length);
    return {};
  }

  flush(target: Target): Promise<object> {
    const inode = this.#inode(target);
    if (typeOf(inode.status()) !== FileType.directory) {
      if (target.token === 0) throw failure("EINVAL");
      return this.#sync([this.#open.get(target.token)]);
    }
    const file = inode.open({ read: true, write: false });
    return this.#sync([{ file, dirty: true }]).finally(() => file.close());
  }

  flushAll(): Promise<object> {
    return this.#sync([...this.#open.all.values()].filter(({ dirty }) => dirty));
  }

  /** A count that does not fit means "no limit", and stays the largest that does. */
  space(): HostSpace {
    const space = this.host.space(this.#places.root);
    for (const name of Object.keys(space) as (keyof HostSpace)[]) {
      space[name] = Math.min(space[name], Number.MAX_SAFE_INTEGER);
    }
    return space;
  }

  [Symbol.dispose](): void {
    this.closeOthers({ tokens: new Uint8Array() });
  }

  #requireWritable(): void {
    if (!this.writable) throw failure("EROFS");
  }

  #inode({ path, token }: Target): HostInode {
    return token === 0 ? this.host.at(this.#places.of(path)) : this.#open.get(token).file;
  }

  /** A file that the host has moved out of the folder stays open, but gives no new access. */
  #stillInside(token: number): HostFile {
    const { file } = this.#open.get(token);
    if (this.#places.pathTo(file.place()) === undefined) throw failure("ENOENT");
    return file;
  }

  /** The JSON of each entry of a directory. */
  #rowsOf(directory: string): string[] {
    if (typeOf(this.host.at(directory).status()) !== FileType.directory) throw failure("ENOTDIR");
    return this.host.readDirectory(directory).sort().flatMap((name) => {
      try {
        const status = this.host.find(`${directory}/${name}`);
        return status ? JSON.stringify([name, this.#numberOf(status), typeOf(status)]) : [];
      } catch {
        // A directory can be readable and still forbid a look at its files.
        return JSON.stringify([name, 1, 0]);
      }
    });
  }

  #isAt(directory: HostFile, place: string): boolean {
    if (directory.isAt) return directory.isAt(place);
    return isSameFile(this.host.find(place), directory.status());
  }

  /** Gives 0 if it cannot. `open` will then say why. */
  #tryToOpen(place: string, status: HostStatus): number {
    try {
      return this.#openRegular(this.host.at(place), { read: true, write: false }, status).token;
    } catch {
      return 0;
    }
  }

  #openRegular(file: HostInode, how: OpenMode, status = file.status()): { token: number } {
    const type = typeOf(status);
    if (type !== FileType.regular) throw failure(type === FileType.symlink ? "ELOOP" : "ENXIO");
    const open = (): HostFile => {
      const index = this.#created.lastIndexOf(this.#numberOf(status));
      if (index >= 0) this.#created.splice(index, 1);
      if (index < 0 || (status.mode & OWNER_READ_WRITE) === OWNER_READ_WRITE) return file.open(how);
      // Whoever creates a file may write it, even with a mode that forbids that.
      this.#setMode(file, type, status.mode | OWNER_READ_WRITE);
      try {
        return file.open(how);
      } finally {
        this.#setMode(file, type, status.mode);
      }
    };
    return { token: this.#open.tokenFor(status, how, open) };
  }

  #setMode(file: HostInode, type: number, mode: number): void {
    if (type === FileType.symlink) return;
    file.setMode(mode & (type === FileType.directory ? Mode.all : Mode.all & ~SET_IDS));
  }

  #giveTo(file: HostInode, status: HostStatus, uid?: number, gid?: number): void {
    const old = this.#owners.of(status);
    const owner = { uid: uid ?? old.uid, gid: gid ?? old.gid };
    if (owner.uid !== old.uid || owner.gid !== old.gid) this.#owners.set(file, owner);
  }

  #sync(files: Pick<OpenFile, "file" | "dirty">[]): Promise<object> {
    return Promise.all(files.map((open) => {
      open.dirty = false;
      return open.file.sync();
    })).then(() => ({}), (error) => Promise.reject(failure(codeOf(error))));
  }

  #numberOf({ device, inode }: HostStatus): number {
    this.#device ??= this.host.at(this.#places.root).status().device;
    return this.#numbers.of(device === this.#device ? 0n : device + 1n, inode);
  }

  #attributes(status: HostStatus): Attributes {
    const { mode, links, size, blocks, accessed, modified, changed } = status;
    if (!Number.isSafeInteger(size)) throw failure("EOVERFLOW");
    const { uid, gid } = this.#owners.of(status);
    const inode = this.#numberOf(status);
    return { inode, mode, links, uid, gid, size, blocks, accessed, modified, changed };
  }
}

export type FolderDevice = Folder;

/** Its errors keep their number and lose their wording, which names the host's paths. */
export function folderDevice(...parts: ConstructorParameters<typeof Folder>): FolderDevice {
  const folder = new Folder(...parts);
  const names = Object.getOwnPropertyNames(Folder.prototype) as Extract<keyof Folder, string>[];
  for (const name of names) {
    const method = folder[name] as (request: unknown) => unknown;
    const guarded = (request: unknown): unknown => {
      try {
        return method.call(folder, request);
      } catch (error) {
        throw failure(codeOf(error));
      }
    };
    Object.defineProperty(folder, name, { value: guarded });
  }
  return folder;
}
