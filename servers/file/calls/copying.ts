// The Linux calls that copy from one descriptor to another. Each moves one step at most, which
// their manuals allow. The source moves on only after the write, so a restart reads the same bytes.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getLong, Open, setLong } from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import type { Call, LinuxCalls } from "./call.ts";
import type { OpenFile } from "../open/open_file.ts";
import { PipeFile } from "../channels/pipe.ts";
import { RegularFile } from "../open/regular.ts";
import { HeldBytes } from "../open/transfer.ts";
import { requireOnly } from "./paths.ts";
import { fileFor } from "./transfers.ts";

const Splice = { nonBlocking: 2, all: 0xf } as const;

/** A file, and the address of the offset to use in place of its own, or 0. */
interface End {
  file: OpenFile;
  address: number;
}

async function positionOf(call: Call, { file, address }: End): Promise<number> {
  if (address === 0) return file instanceof RegularFile ? file.offset : 0;
  if (!file.seekable) throw new Failure(Errno.ESPIPE);
  const position = getLong(await call.readView(address, 8), 0);
  if (position < 0) throw new Failure(Errno.EINVAL);
  return position;
}

async function copy(call: Call, from: End, to: End, count: number, extra: number): Promise<number> {
  const [source, target] = [from.file, to.file];
  if (target instanceof RegularFile && target.flags & Open.append) throw new Failure(Errno.EINVAL);
  // The offsets in the caller's memory may have been moved already by this call's first run.
  const [start, place] = call.intent() ??
    [await positionOf(call, from), await positionOf(call, to)];
  call.intend(start, place);
  const most = Math.min(count, STEP_BYTES);
  if (source.identity === target.identity && Math.abs(start - place) < most) {
    throw new Failure(Errno.EINVAL);
  }
  const deliver = async (data: Uint8Array): Promise<number> => {
    const position = target instanceof RegularFile ? place : undefined;
    const moved = await target.write(call, new HeldBytes(data), {
      position,
      flags: target.flags | extra,
    });
    call.progress = moved;
    for (const [{ address }, base] of [[from, start], [to, place]] as const) {
      if (address !== 0) await call.store(address, 8, (view) => setLong(view, 0, base + moved));
    }
    for (const [{ file, address }, base] of [[from, start], [to, place]] as const) {
      if (address === 0 && file instanceof RegularFile) file.moveTo(base + moved);
    }
    return moved;
  };
  if (source instanceof PipeFile) {
    return source.consume(call, most, { flags: source.flags | extra }, deliver);
  }
  if (!(source instanceof RegularFile)) throw new Failure(Errno.EINVAL);
  // A full pipe would keep the call waiting, and its reader may be the caller.
  const room = target instanceof PipeFile ? target.channel.room || target.channel.capacity : most;
  const size = Math.max(Math.min(most, room), call.progress);
  return call.state.buffers.lendAsync(size, async (block) => {
    await call.state.handles.beforeRead(source.identity, start, size);
    const length = await source.readAt(start, block);
    return length === 0 ? 0 : deliver(block.subarray(0, length));
  });
}

function ends(
  call: Call,
  request: { fdIn: number; offsetIn: number; fdOut: number; offsetOut: number },
): [End, End] {
  return [
    { file: fileFor(call, request.fdIn, "read"), address: request.offsetIn },
    { file: fileFor(call, request.fdOut, "write"), address: request.offsetOut },
  ];
}

export const copyCalls = {
  sendfile({ fdIn, fdOut, offset, count }, call) {
    const [from, to] = ends(call, { fdIn, fdOut, offsetIn: offset, offsetOut: 0 });
    if (from.file instanceof PipeFile && offset === 0) throw new Failure(Errno.EINVAL);
    return copy(call, from, to, count, 0);
  },

  splice(request, call) {
    if (request.count === 0) return 0;
    requireOnly(request.flags, Splice.all);
    const [from, to] = ends(call, request);
    if (![from, to].some(({ file }) => file instanceof PipeFile)) throw new Failure(Errno.EINVAL);
    const extra = request.flags & Splice.nonBlocking ? Open.nonBlocking : 0;
    return copy(call, from, to, request.count, extra);
  },

  copy_file_range(request, call) {
    const [from, to] = ends(call, request);
    requireOnly(request.flags, 0);
    if (from.file.entry.isDirectory) throw new Failure(Errno.EISDIR);
    if (![from, to].every(({ file }) => file instanceof RegularFile)) {
      throw new Failure(Errno.EINVAL);
    }
    if (to.file.flags & Open.append) throw new Failure(Errno.EBADF);
    return copy(call, from, to, request.count, 0);
  },
} satisfies LinuxCalls;
