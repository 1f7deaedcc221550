// The SOS system calls on files: a thin face over the same logic as the Linux ones.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { AT_FDCWD, FileType, Open, PATH_MAX, setLong, viewOf } from "../../../libsos/linux/file.ts";
import { type FileSos, SosFileType, SosStat } from "../../../libsos/protocol/file_sos.ts";
import type { Call, CallHandlers } from "./call.ts";
import { millisOf } from "../clock.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import { DirectoryFile } from "../open/directory.ts";
import { openPath } from "../open/opening.ts";
import { existing, walk } from "../tree/walk.ts";
import { asFailure } from "../waiting.ts";
import { transfer } from "./transfers.ts";

const OWNER_SHIFT = 6;

/** Reads no further than the first zero, so a length that is too large does no harm. */
async function readPath(call: Call, request: { path: number; length: number }): Promise<string> {
  const { path, length } = request;
  if (length === 0) throw new Failure(Errno.ENOENT);
  const bytes = await call.caller.readUntilZero(path, Math.min(length, PATH_MAX)).catch((error) => {
    if (asFailure(error).code !== Errno.ENAMETOOLONG || length >= PATH_MAX) throw error;
    return call.caller.read(path, length);
  });
  const name = decodeName(bytes);
  return name === "console" ? "/dev/console" : name;
}

async function open(call: Call, path: string, flags: number): Promise<number> {
  call.client.nextFree();
  return call.client.install(await openPath(call, AT_FDCWD, path, flags, 0o666), flags);
}

export const sosCalls: CallHandlers<typeof FileSos.methods> = {
  read: (request, call) => transfer(call, "read", request),
  write: (request, call) => transfer(call, "write", request),

  async open(request, call) {
    const { flags } = request;
    const creation = flags & Open.directory ? 0 : Open.create;
    return open(call, await readPath(call, request), flags | creation);
  },

  close({ fd }, { client }) {
    client.close(fd);
    return 0;
  },

  async stat(request, call) {
    const place = await walk(call, AT_FDCWD, await readPath(call, request), "follow");
    const entry = existing(place);
    const { mode, size, changed, accessed } = await call.state.tree.attributes(entry, place.direct);
    const stat = new Uint8Array(SosStat.bytes);
    const view = viewOf(stat);
    const type = entry.type === FileType.regular ? SosFileType.file : SosFileType.special;
    view.setInt32(SosStat.type, type, true);
    view.setInt32(SosStat.mode, mode >> OWNER_SHIFT & 7, true);
    setLong(view, SosStat.size, size);
    setLong(view, SosStat.created, millisOf(changed));
    setLong(view, SosStat.accessed, millisOf(accessed));
    return { stat };
  },

  opendir: async (request, call) => open(call, await readPath(call, request), Open.directory),

  async dirread({ fd, index, buffer, size }, call) {
    const file = call.file(fd);
    if (!(file instanceof DirectoryFile)) throw new Failure(Errno.ENOTDIR);
    if (index < 0 || size === 0) throw new Failure(Errno.EINVAL);
    if (index === 0) await call.state.tree.relocate(file.entry);
    // Reading entry 0 lists the directory, and the following entries come from that list.
    const entries = await call.state.tree.list(file.entry, index > 0);
    if (index > entries.length) throw new Failure(Errno.ENOENT);
    if (index === entries.length) return 0;
    const name = encodeName(entries[index]!.name);
    await call.caller.write(buffer, Uint8Array.of(...name.subarray(0, size - 1), 0));
    return name.length;
  },
};
