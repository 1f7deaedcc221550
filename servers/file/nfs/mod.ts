// A file system on an NFSv3 server. A file's key is its handle in hexadecimal. Nothing is cached.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, FileType, Mode } from "../../../libsos/linux/file.ts";
import type { Journal } from "../recovery/journal.ts";
import { WriteLog } from "../recovery/write_log.ts";
import type {
  Attributes,
  Awaitable,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  Location,
  NewFile,
  Node,
  Space,
  Target,
} from "../systems/file_system.ts";
import { asFailure } from "../waiting.ts";
import { listDirectory, locateDirectory } from "./directory.ts";
import { HIDDEN_PREFIX, HiddenNames } from "./hidden_names.ts";
import { inPieces } from "./pieces.ts";
import { getAttributes, link, lookup, remove, type ServerFile } from "./procedures.ts";
import { type Export, Session, type SessionEnvironment } from "./session.ts";
import { type Owner, Translation } from "./translation.ts";
import {
  FILE_TYPES,
  MAX_PATH_BYTES,
  Permit,
  Procedure,
  readHandle,
  readOptionalAttributes,
  readSpace,
  writeChanges,
} from "./wire.ts";
import { Writer } from "./writer.ts";
import { malformed, type XdrWriter } from "./xdr.ts";

/** The memory that `mountNfs` wants for the writes that are not yet committed. A log uses half. */
export const NFS_LOG_BYTES = 16 << 20;

const NFS_SUPER_MAGIC = 0x6969;
const ROOT = "";
/** CREATE then fails if the name is taken. */
const GUARDED = 1;
const UNCONDITIONAL = 0;

/** How a server refuses an owner. */
const OWNER_REFUSALS: number[] = [Errno.EPERM, Errno.EACCES, Errno.EINVAL];
/** The tokens. A directory needs no hidden name, so its pins are not counted. */
const Token = { counted: 0, directory: 1 } as const;

function permitsFor(access: number, isDirectory: boolean): number {
  const search = isDirectory ? Permit.lookup : Permit.execute;
  return (access & Access.read ? Permit.read : 0) | (access & Access.execute ? search : 0) |
    (access & Access.write ? Permit.modify | Permit.extend : 0);
}

/** How a file of this type is made: the procedure, and its arguments after the name. */
function creation({ mode, target }: NewFile): [number, (call: XdrWriter) => void] {
  const type = mode & FileType.mask;
  const attributes = { mode: mode & Mode.all };
  switch (type) {
    case FileType.regular:
      return [Procedure.create, (call) => writeChanges(call.word(GUARDED), attributes)];
    case FileType.directory:
      return [Procedure.makeDirectory, (call) => writeChanges(call, attributes)];
    case FileType.symlink:
      return [Procedure.makeSymlink, (call) => writeChanges(call, attributes).string(target!)];
    case FileType.fifo:
    case FileType.socket:
      return [
        Procedure.makeNode,
        (call) => writeChanges(call.word(FILE_TYPES.indexOf(type)), attributes),
      ];
    default:
      throw new Failure(Errno.EPERM);
  }
}

class NfsFileSystem implements FileSystem {
  readonly type = "nfs";
  readonly magic = NFS_SUPER_MAGIC;
  readonly readOnly = false;
  readonly changedBy = "others";
  readonly rootKey = ROOT;

  readonly #writer: Writer;
  readonly #hidden: HiddenNames;
  readonly #translation: Translation;

  constructor(private readonly session: Session, journal: Journal, log: WriteLog) {
    this.#writer = new Writer(session, log);
    this.#hidden = new HiddenNames(session, this.#writer);
    this.#translation = new Translation(journal, session.credentials);
  }

  async lookup(directory: Node, name: string): Promise<Found | undefined> {
    const handle = await this.#handle(directory);
    const file = await this.#writer.afterWrites(
      undefined,
      () => lookup(this.session, handle, name),
    );
    return file && this.#found(file);
  }

  async list(directory: Node): Promise<DirectoryEntry[]> {
    const { fileSystem, fileIds } = await listDirectory(
      this.session,
      await this.#handle(directory),
    );
    return [...fileIds].filter(([name]) => !name.startsWith(HIDDEN_PREFIX)).map((
      [name, fileId],
    ) => (
      { name, inode: this.#translation.inodeOf(fileSystem, fileId), type: 0 }
    ));
  }

  async readLink(link: Node): Promise<string> {
    const handle = await this.#handle(link);
    const reply = await this.session.call(Procedure.readLink, (call) => call.hex(handle));
    readOptionalAttributes(reply);
    return reply.string(MAX_PATH_BYTES);
  }

  async attributes({ node }: Target): Promise<Attributes> {
    const handle = await this.#handle(node);
    const actual = await this.#writer.afterWrites(
      handle,
      () => getAttributes(this.session, handle),
    );
    if (this.#hidden.has(handle) && actual.links > 0) actual.links--;
    return this.#translation.attributesOf(handle, actual);
  }

  async change({ node }: Target, { uid, gid, ...rest }: Changes): Promise<void> {
    const handle = await this.#handle(node);
    // A logged write that was sent again would undo a new size or time, or be refused by a new mode.
    await this.#writer.commit(handle);
    if (uid !== undefined || gid !== undefined) {
      const old = await this.attributes({ node });
      const owner = { uid: uid ?? old.uid, gid: gid ?? old.gid };
      if (owner.uid !== old.uid || owner.gid !== old.gid) await this.#giveTo(handle, owner);
    }
    if (Object.keys(rest).length > 0) await this.#setAttributes(handle, rest);
  }

  async requireAccess(node: Node, access: number, isDirectory: boolean): Promise<void> {
    const [handle, wanted] = [await this.#handle(node), permitsFor(access, isDirectory)];
    const reply = await this.session.call(
      Procedure.access,
      (call) => call.hex(handle).word(wanted),
    );
    readOptionalAttributes(reply);
    if ((reply.word() & wanted) !== wanted) throw new Failure(Errno.EACCES);
  }

  /** Only a directory knows its parent. */
  locate(node: Node, isDirectory: boolean): Awaitable<Location> {
    return isDirectory ? locateDirectory(this.session, node) : "unknown";
  }

  holds({ key }: Node): boolean {
    return this.#hidden.isOpen(key as string);
  }

  async create(directory: Node, name: string, file: NewFile): Promise<Found> {
    const [procedure, writeRest] = creation(file);
    const parent = await this.#handle(directory);
    const reply = await this.session.call(
      procedure,
      (call) => writeRest(call.hex(parent).string(name)),
      Errno.EEXIST,
    );
    const handle = reply?.bool() ? readHandle(reply) : undefined;
    const attributes = reply && readOptionalAttributes(reply);
    const made = handle && attributes
      ? { handle, attributes }
      : await lookup(this.session, parent, name);
    if (!made) throw new Failure(Errno.ESTALE);
    const found = this.#found(made);
    const { uid, gid } = file;
    if (found.attributes.uid === uid && found.attributes.gid === gid) return found;
    return this.#giveTo(made.handle, { uid, gid });
  }

  async link(directory: Node, name: string, existing: Node): Promise<void> {
    await link(this.session, await this.#handle(existing), await this.#handle(directory), name);
  }

  async remove(node: Node, isDirectory: boolean): Promise<void> {
    const directory = await this.#handle(node.parent!);
    await this.#hidden.beforeLosingName(node.key as string, directory);
    const procedure = isDirectory ? Procedure.removeDirectory : Procedure.remove;
    const mayEnd = this.#translation.remembersOwners && !this.holds(node);
    const last = mayEnd
      ? await this.attributes({ node }).catch((error) => void asFailure(error))
      : undefined;
    await remove(this.session, procedure, directory, node.name);
    if (last && (isDirectory || last.links === 1)) this.#translation.forgetOwner(last.inode);
  }

  async rename(node: Node, directory: Node, name: string): Promise<void> {
    const [from, to] = [await this.#handle(node.parent!), await this.#handle(directory)];
    const replaced = (await lookup(this.session, to, name))?.handle;
    if (replaced && replaced !== node.key) await this.#hidden.beforeLosingName(replaced, to);
    await this.session.call(
      Procedure.rename,
      (call) => call.hex(from).string(node.name).hex(to).string(name),
      Errno.ENOENT,
    );
  }

  open({ key }: Node): number {
    this.#hidden.open(key as string);
    return Token.counted;
  }

  pin(node: Node, isDirectory: boolean): number {
    return isDirectory ? Token.directory : this.open(node);
  }

  close({ node, token }: Target): void {
    if (token !== Token.directory) this.#hidden.close(node.key as string);
  }

  async read({ node }: Target, position: number, into: Uint8Array): Promise<number> {
    const [handle, { readBytes }] = [await this.#handle(node), await this.session.mounted()];
    return await this.#writer.afterWrites(handle, async () => {
      let end = Infinity;
      const { count, error } = await inPieces(into, readBytes, async (offset, piece) => {
        if (offset === end) return 0;
        const reply = await this.session.call(
          Procedure.read,
          (call) => call.hex(handle).hyper(position + offset).word(piece.length),
        );
        readOptionalAttributes(reply);
        const [_count, ended, data] = [reply.word(), reply.bool(), reply.opaque(piece.length)];
        if (data.length === 0 && !ended) throw malformed("a read with no bytes and no end");
        piece.set(data);
        if (ended) end = Math.min(end, offset + data.length);
        return data.length;
      });
      if (error) throw error;
      return count;
    });
  }

  async write({ node }: Target, position: number, data: Uint8Array): Promise<number> {
    const [handle, { writeBytes }] = [await this.#handle(node), await this.session.mounted()];
    const { count, error } = await inPieces(
      data,
      writeBytes,
      (offset, piece) => this.#writer.write(handle, position + offset, piece),
    );
    if (error && count === 0) throw error;
    return count;
  }

  async flush(target?: Target): Promise<void> {
    if (!target) await this.#hidden.settled();
    await this.#writer.flush(target && await this.#handle(target.node));
  }

  async space(): Promise<Space> {
    const { root } = await this.session.mounted();
    const reply = await this.session.call(Procedure.space, (call) => call.hex(root));
    readOptionalAttributes(reply);
    const [totalBytes, _unused, freeBytes] = [readSpace(reply), readSpace(reply), readSpace(reply)];
    return { totalBytes, freeBytes, totalFiles: readSpace(reply), freeFiles: readSpace(reply) };
  }

  recover(open: Target[]): void {
    const counted = open.filter(({ token }) => token !== Token.directory);
    this.#hidden.recover(counted.map(({ node }) => node.key as string));
  }

  /** Mounts, if that has not been done. */
  async #handle({ key }: Node): Promise<string> {
    const { root, fileSystem } = await this.session.mounted();
    this.#translation.mainFileSystem = fileSystem;
    return key === ROOT ? root : key as string;
  }

  #found({ handle, attributes }: ServerFile): Found {
    return { key: handle, attributes: this.#translation.attributesOf(handle, attributes) };
  }

  async #setAttributes(handle: string, changes: Changes): Promise<void> {
    await this.session.call(
      Procedure.setAttributes,
      (call) => writeChanges(call.hex(handle), changes).word(UNCONDITIONAL),
    );
  }

  async #giveTo(handle: string, owner: Owner): Promise<Found> {
    await this.#setAttributes(handle, this.#translation.onServer(owner)).catch((error) => {
      if (!OWNER_REFUSALS.includes(asFailure(error).code)) throw error;
    });
    const attributes = await getAttributes(this.session, handle);
    this.#translation.setOwner(handle, attributes, owner);
    return this.#found({ handle, attributes });
  }
}

/** Connects at first use. `memory` is zeros at first, and should outlive a crash of this server. */
export function mountNfs(
  from: Export,
  environment: SessionEnvironment,
  journal: Journal,
  memory: Uint8Array,
): FileSystem {
  return new NfsFileSystem(new Session(from, environment), journal, new WriteLog(memory));
}
