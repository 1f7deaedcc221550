// The calls of the process manager and the pager: clients, and handles.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Sent } from "../../../libsos/abi/protocol.ts";
import { Access, AT_FDCWD, FileType, Open, PATH_MAX } from "../../../libsos/linux/file.ts";
import {
  type FileControl,
  MAX_DESCRIPTOR_LIMIT,
  MAX_HANDLE_TRANSFER,
  MAX_HANDLES_LISTED,
} from "../../../libsos/protocol/file.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import type { Call, CallHandlers } from "./call.ts";
import type { Client } from "../clients/clients.ts";
import { MAPPED } from "../clients/handles.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import { ConsoleFile } from "../terminals/console.ts";
import { DeviceFile, DeviceNumber, TERMINAL_PATH } from "../open/devices.ts";
import type { OpenFile } from "../open/open_file.ts";
import { openEntry, openPath } from "../open/opening.ts";
import { RegularFile } from "../open/regular.ts";
import { openStream } from "../open/stream.ts";
import { HeldBytes, UserBuffer } from "../open/transfer.ts";
import { allows } from "../tree/permissions.ts";
import { find, shownPath } from "../tree/walk.ts";
import { processCalls } from "./processes.ts";
import { fileFor, flushAll } from "./transfers.ts";

type Status = Sent<typeof FileControl.methods.status.reply>;

const STDERR = 2;

/** Makes the call act as the client `id`. */
function actAs(call: Call, id: number): Client {
  return call.client = call.state.clients.get(id);
}

async function statusOf(file: OpenFile): Promise<Status> {
  const { identity, readable, entry, state: { handles } } = file;
  const attributes = await file.attributes();
  const regular = file instanceof RegularFile;
  const zero = file instanceof DeviceFile && file.number === DeviceNumber.zero;
  return {
    kind: regular ? "regular" : zero ? "zero" : "other",
    identity,
    version: handles.version(identity, attributes),
    size: attributes.size,
    readable,
    writable: file.writable && !(regular && file.sealedAgainstWrites),
    mode: attributes.mode,
    device: entry.mount.device,
    inode: attributes.inode,
  };
}

async function newHandle(file: OpenFile, owner: number): Promise<Status & { handle: number }> {
  const status = await statusOf(file);
  return { handle: file.state.handles.create(file, owner), ...status };
}

function regularOf(call: Call, handle: number, length: number): RegularFile {
  const file = call.hold(call.state.handles.file(handle));
  if (length > MAX_HANDLE_TRANSFER) throw new Failure(Errno.EMSGSIZE);
  if (file instanceof RegularFile) return file;
  throw new Failure(Errno.EINVAL, "the handle is not on a regular file");
}

function closeOnExec(client: Client): void {
  for (const [fd, { closeOnExec }] of client.descriptors) if (closeOnExec) client.close(fd);
}

export const controlCalls: CallHandlers<typeof FileControl.methods> = {
  ...processCalls,

  async create({ client: id, stdio }, call) {
    const { state } = call;
    const entry = await find(call, AT_FDCWD, TERMINAL_PATH, "follow");
    const client = state.clients.create(id, state.mounts.home.root);
    let console: OpenFile | undefined;
    stdio.forEach((kind, fd) => {
      const file = kind === "stream"
        ? openStream(state, fd)
        : console = console?.retain() ?? state.openFiles.add(ConsoleFile, entry, Open.readWrite);
      client.install(file, 0);
    });
  },

  fork({ client: id, parent: parentId, descriptors, exec }, { state: { clients, handles } }) {
    const parent = clients.get(parentId);
    parent.requireRoom();
    const inherited = descriptors?.map(({ child, parent: fd }) => {
      if (child >= MAX_DESCRIPTOR_LIMIT) throw new Failure(Errno.EBADF);
      return [child, { file: parent.descriptor(fd).file, closeOnExec: false }] as const;
    }) ?? parent.descriptors;
    const client = clients.create(id, parent.directory, parent.settings);
    if (!exec) handles.setProgram(id, handles.programOf(parentId));
    for (const [fd, { file, closeOnExec }] of inherited) {
      if (!(exec && closeOnExec)) client.set(fd, file, closeOnExec);
    }
  },

  exec: ({ client }, call) => closeOnExec(actAs(call, client)),

  destroy({ client }, call) {
    const { state } = call;
    state.clients.destroy(state.clients.get(client));
    state.owners.forgetProcess(client);
    state.openFiles.sockets.collect(state);
  },

  configure({ client, ...changes }, call) {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const ids = changes.uid === undefined && changes.gid === undefined
      ? {}
      : { realIds: undefined };
    actAs(call, client).configure({ ...ids, ...Object.fromEntries(given) });
  },

  setNetworkProgram: ({ client, program }, call) =>
    actAs(call, client).configure({ networkProgram: program }),

  setRealIds: ({ client, uid, gid }, call) =>
    actAs(call, client).configure({ realIds: { uid, gid } }),

  async report({ client, text }, call) {
    actAs(call, client);
    const file = fileFor(call, STDERR, "write");
    const flags = file instanceof ConsoleFile ? Open.writeOnly : file.flags | Open.nonBlocking;
    await file.write(call, new HeldBytes(encodeName(text)), { flags });
  },

  async open({ client, path, directory = AT_FDCWD, flags = Open.readOnly, execute }, call) {
    actAs(call, client);
    if (path.length >= PATH_MAX) throw new Failure(Errno.ENAMETOOLONG);
    const name = decodeName(await call.caller.read(path.address, path.length));
    let entry = name === "" && directory !== AT_FDCWD
      ? call.client.descriptor(directory).file.entry
      : undefined;
    if (execute) {
      entry ??= await find(call, directory, name, flags & Open.noFollow ? "keep" : "follow");
      if (entry.type === FileType.symlink) throw new Failure(Errno.ELOOP);
      const attributes = await call.state.tree.attributes(entry, name !== "");
      if (
        entry.type !== FileType.regular || !allows(call.client.settings, attributes, Access.execute)
      ) {
        throw new Failure(Errno.EACCES);
      }
    }
    const file = call.adopt(
      await (entry ? openEntry(call, entry, flags) : openPath(call, directory, name, flags, 0o600)),
    );
    return newHandle(file, call.caller.badge);
  },

  hold({ client, descriptor }, call) {
    actAs(call, client);
    return newHandle(call.file(descriptor), MAPPED);
  },

  retain: ({ handle }, call) => newHandle(call.hold(call.state.handles.file(handle)), MAPPED),

  mapped({ after }, { state: { handles } }) {
    return {
      handles: handles.ownedBy(MAPPED).filter((id) => id > after).slice(0, MAX_HANDLES_LISTED),
    };
  },

  release: ({ handle }, { state }) => state.handles.release(handle),

  releaseOpened(_, { state: { handles }, caller }) {
    for (const id of handles.ownedBy(caller.badge)) handles.release(id);
  },

  isSealed({ handle }, { state }) {
    const file = state.handles.file(handle);
    return { sealed: file instanceof RegularFile && file.sealedAgainstWrites };
  },

  status: ({ handle }, call) => statusOf(call.hold(call.state.handles.file(handle))),

  async path({ handle, into }, { state, caller }) {
    const shown = await shownPath(state, state.handles.file(handle).entry);
    const path = encodeName(shown).subarray(0, into.length);
    await caller.write(into.address, path);
    return { length: path.length };
  },

  async read({ handle, position, into }, call) {
    const file = regularOf(call, handle, into.length);
    if (!file.readable) throw new Failure(Errno.EBADF);
    const bytes = new UserBuffer(call.caller, into.address, into.length);
    let count = 0;
    while (count < into.length) {
      const length = Math.min(into.length - count, STEP_BYTES);
      const got = await file.readStep(position + count, bytes, count, length);
      count += got;
      if (got < length) break;
    }
    return { count };
  },

  write({ handle, position, from, extend }, call) {
    const file = regularOf(call, handle, from.length);
    if (!file.writable) throw new Failure(Errno.EBADF);
    return call.state.buffers.lendAsync(from.length, async (block) => {
      await call.caller.readInto(from.address, block);
      const room = extend ? Infinity : (await file.attributes()).size - position;
      for (let done = 0; done < Math.min(room, block.length);) {
        done += await file.writeAt(
          position + done,
          block.subarray(done, Math.min(room, block.length)),
        );
      }
    });
  },

  flush: ({ handle }, call) => regularOf(call, handle, 0).flushWritten(),

  async sync(_, { state }) {
    await flushAll(state);
  },

  usage(_, { state: { clients, openFiles, handles, pages } }) {
    return {
      clients: clients.all.size,
      descriptors: clients.all.values().reduce((sum, { descriptors }) => sum + descriptors.size, 0),
      openFiles: openFiles.all.size,
      handles: handles.all.size,
      pages: pages.used,
    };
  },
};
