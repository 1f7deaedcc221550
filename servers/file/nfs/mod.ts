// A file system on an NFSv3 server. A file's key is its handle in hexadecimal. Nothing is cached.
//
// NFS has no opens, so a file that loses its name while open here is first given a hidden one,
// which its last close removes.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Mode } from "../../../libsos/linux/file.ts";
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
} from "../systems/file_system.ts";
import { listDirectory } from "./directory.ts";
import { type Export, Session, type SessionEnvironment } from "./session.ts";
import {
  FILE_TYPES,
  MAX_PATH_BYTES,
  Procedure,
  readAttributes,
  readHandle,
  readOptionalAttributes,
  readSize,
  writeChanges,
} from "./wire.ts";
import { WriteLog } from "../recovery/write_log.ts";
import { Writer } from "./writer.ts";
import { malformed, type XdrWriter } from "./xdr.ts";

/** The memory that `mountNfs` wants for the writes that are not yet committed. A log uses half. */
export const NFS_LOG_BYTES = 16 << 20;

const NFS_SUPER_MAGIC = 0x6969;
const ROOT = "";
const HIDDEN_PREFIX = ".nfs-sos-";
/** CREATE then fails if the name is taken. */
const GUARDED = 1;
const UNCONDITIONAL = 0;

function ignore(): void {}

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

/**
 * Moves `bytes` in pieces that are all in flight at once. `move` may fall short, and is then asked
 * for the rest; 0 is the end. Returns how much was moved without a gap, and what stopped it.
 */
async function inPieces(
  bytes: Uint8Array,
  pieceBytes: number,
  move: (offset: number, piece: Uint8Array) => Promise<number>,
): Promise<{ count: number; error?: unknown }> {
  const movePiece = async (
    start: number,
  ): Promise<{ at: number; end: number; error?: unknown }> => {
    const end = Math.min(start + pieceBytes, bytes.length);
    let at = start;
    try {
      for (let moved = -1; at < end && moved !== 0; at += moved) {
        moved = await move(at, bytes.subarray(at, end));
      }
    } catch (error) {
      return { at, end, error };
    }
    return { at, end };
  };
  const length = Math.ceil(bytes.length / pieceBytes);
  const pieces = await Promise.all(
    Array.from({ length }, (_, index) => movePiece(index * pieceBytes)),
  );
  const short = pieces.find(({ at, end }) => at < end);
  return { count: short?.at ?? bytes.length, error: short?.error };
}

class NfsFileSystem implements FileSystem {
  readonly type = "nfs";
  readonly magic = NFS_SUPER_MAGIC;
  readonly readOnly = false;
  readonly changedBy = "others";
  readonly rootKey = ROOT;

  readonly #opens = new Map<Node["key"], number>();
  /** The directory that holds each hidden name, by the file's key. */
  readonly #hidden = new Map<Node["key"], { directory: string; name: string }>();
  /** What closes have left running. */
  #tidying: Promise<unknown> = Promise.resolve();

  constructor(private readonly session: Session, private readonly writer: Writer) {}

  async lookup(directory: Node, name: string): Promise<Found | undefined> {
    const handle = await this.#handle(directory);
    try {
      return await this.writer.afterWrites(async () => {
        const reply = await this.session.call(
          Procedure.lookup,
          (call) => call.hex(handle).string(name),
        );
        const key = readHandle(reply);
        return { key, attributes: readOptionalAttributes(reply) ?? await this.#attributes(key) };
      });
    } catch (error) {
      if (error instanceof Failure && error.code === Errno.ENOENT) return undefined;
      throw error;
    }
  }

  async list(directory: Node): Promise<DirectoryEntry[]> {
    const entries = await listDirectory(this.session, await this.#handle(directory));
    return entries.filter(({ name }) => !name.startsWith(HIDDEN_PREFIX));
  }

  async readLink(link: Node): Promise<string> {
    const handle = await this.#handle(link);
    const reply = await this.session.call(Procedure.readLink, (call) => call.hex(handle));
    readOptionalAttributes(reply);
    return reply.string(MAX_PATH_BYTES);
  }

  async attributes({ node }: Target): Promise<Attributes> {
    const handle = await this.#handle(node);
    const attributes = await this.writer.afterWrites(() => this.#attributes(handle));
    if (this.#hidden.has(node.key) && attributes.links > 0) attributes.links--;
    return attributes;
  }

  async change({ node }: Target, changes: Changes): Promise<void> {
    const handle = await this.#handle(node);
    // A logged write that was sent again would undo a new size or time, or be refused by a new mode.
    await this.writer.commit();
    await this.session.call(
      Procedure.setAttributes,
      (call) => writeChanges(call.hex(handle), changes).word(UNCONDITIONAL),
    );
  }

  async create(directory: Node, name: string, file: NewFile): Promise<Found> {
    const [procedure, writeRest] = creation(file);
    const handle = await this.#handle(directory);
    const reply = await this.session.call(
      procedure,
      (call) => writeRest(call.hex(handle).string(name)),
      Errno.EEXIST,
    );
    const key = reply?.bool() ? readHandle(reply) : undefined;
    const attributes = reply && readOptionalAttributes(reply);
    const found = key && attributes ? { key, attributes } : await this.lookup(directory, name);
    if (!found) throw new Failure(Errno.ESTALE);
    return found;
  }

  async link(directory: Node, name: string, existing: Node): Promise<void> {
    await this.#link(await this.#handle(existing), await this.#handle(directory), name);
  }

  async remove(node: Node, isDirectory: boolean): Promise<void> {
    const directory = await this.#handle(node.parent!);
    await this.#beforeLosingName(node.key, directory);
    await this.#remove(
      isDirectory ? Procedure.removeDirectory : Procedure.remove,
      directory,
      node.name,
    );
  }

  async rename(node: Node, directory: Node, name: string): Promise<void> {
    const [from, to] = [await this.#handle(node.parent!), await this.#handle(directory)];
    const replaced = await this.lookup(directory, name);
    if (replaced && replaced.key !== node.key) await this.#beforeLosingName(replaced.key, to);
    await this.session.call(
      Procedure.rename,
      (call) => call.hex(from).string(node.name).hex(to).string(name),
      Errno.ENOENT,
    );
  }

  open({ key }: Node): number {
    this.#opens.set(key, (this.#opens.get(key) ?? 0) + 1);
    return 0;
  }

  close({ node: { key } }: Target): void {
    const left = (this.#opens.get(key) ?? 0) - 1;
    if (left > 0) return void this.#opens.set(key, left);
    this.#opens.delete(key);
    this.#later(async () => {
      await this.writer.commit();
      const hidden = this.#hidden.get(key);
      if (!hidden || this.#opens.has(key)) return;
      this.#hidden.delete(key);
      await this.#remove(Procedure.remove, hidden.directory, hidden.name);
    });
  }

  async read({ node }: Target, position: number, into: Uint8Array): Promise<number> {
    const [handle, { readBytes }] = [await this.#handle(node), await this.session.mounted()];
    return await this.writer.afterWrites(async () => {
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
      (offset, piece) => this.writer.write(handle, position + offset, piece),
    );
    if (error && count === 0) throw error;
    return count;
  }

  async flush(target?: Target): Promise<void> {
    if (!target) await this.#tidying;
    await this.writer.flush(target && await this.#handle(target.node));
  }

  async space(): Promise<Space> {
    const { root } = await this.session.mounted();
    const reply = await this.session.call(Procedure.space, (call) => call.hex(root));
    readOptionalAttributes(reply);
    const [totalBytes, _unused, freeBytes] = [readSize(reply), readSize(reply), readSize(reply)];
    return { totalBytes, freeBytes, totalFiles: readSize(reply), freeFiles: readSize(reply) };
  }

  recover(open: Target[]): void {
    for (const { node } of open) this.open(node);
    this.#later(async () => {
      const { root } = await this.session.mounted();
      for (const { name } of await listDirectory(this.session, root)) {
        if (!name.startsWith(HIDDEN_PREFIX)) continue;
        const found = await this.lookup({ key: ROOT, name: "", parent: undefined }, name);
        const ours = open.some(({ node }) => node.key === found?.key);
        if (found && ours) this.#hidden.set(found.key, { directory: root, name });
      }
    });
  }

  #later(work: () => Promise<void>): void {
    this.#tidying = this.#tidying.then(work).catch(ignore);
  }

  async #handle({ key }: Node): Promise<string> {
    return key === ROOT ? (await this.session.mounted()).root : key as string;
  }

  async #attributes(handle: string): Promise<Attributes> {
    return readAttributes(
      await this.session.call(Procedure.getAttributes, (call) => call.hex(handle)),
    );
  }

  async #link(file: string, directory: string, name: string): Promise<void> {
    await this.session.call(
      Procedure.link,
      (call) => call.hex(file).hex(directory).string(name),
      Errno.EEXIST,
    );
  }

  async #remove(procedure: number, directory: string, name: string): Promise<void> {
    await this.session.call(procedure, (call) => call.hex(directory).string(name), Errno.ENOENT);
  }

  /** The hidden name goes in the root if it can, so that the file's directory can be removed. */
  async #beforeLosingName(key: Node["key"], parent: string): Promise<void> {
    await this.#tidying;
    if (!this.#opens.has(key) || this.#hidden.has(key)) return;
    const name = HIDDEN_PREFIX + (await this.#attributes(key as string)).inode.toString(16);
    for (const directory of [(await this.session.mounted()).root, parent]) {
      const linked = await this.#link(key as string, directory, name)
        .then(() => true, (error: Failure) => error.code === Errno.EEXIST);
      if (!linked) continue;
      this.#hidden.set(key, { directory, name });
      // It may have been closed meanwhile.
      if (!this.#opens.has(key)) this.close({ node: { key, name, parent: undefined } });
      return;
    }
  }
}

/** Connects at first use. `memory` is zeros at first, and should outlive a crash of this server. */
export function mountNfs(
  from: Export,
  environment: SessionEnvironment,
  memory: Uint8Array,
): FileSystem {
  const session = new Session(from, environment);
  return new NfsFileSystem(session, new Writer(session, new WriteLog(memory)));
}
