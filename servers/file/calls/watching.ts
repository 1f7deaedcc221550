// The Linux calls of inotify(7).

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, AT_FDCWD, AtFlag, Notify, Open } from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { InotifyFile } from "../events/inotify.ts";
import { requireAccess } from "../tree/permissions.ts";
import { requireOnly, subjectAt } from "./paths.ts";

const KNOWN_BITS = Object.values(Notify).reduce((all: number, bit) => all | bit, 0);

function instanceOf(call: Call, fd: number): InotifyFile {
  const file = call.file(fd);
  if (file instanceof InotifyFile) return file;
  throw new Failure(Errno.EINVAL);
}

export const watchCalls = {
  inotify_init1({ flags }, { client, state: { openFiles } }) {
    requireOnly(flags, Open.closeOnExec | Open.nonBlocking);
    openFiles.requireRoom(client);
    const entry = openFiles.anonymous("anon_inode:inotify", 0);
    return client.install(openFiles.add(InotifyFile, entry, flags & Open.nonBlocking, 0), flags);
  },

  async inotify_add_watch({ fd, path, mask }, call) {
    requireOnly(mask, KNOWN_BITS);
    if (mask === 0 || (mask & Notify.add && mask & Notify.onlyNew)) throw new Failure(Errno.EINVAL);
    const instance = instanceOf(call, fd);
    const { entry } = await subjectAt(
      call,
      AT_FDCWD,
      path,
      mask & Notify.noFollow ? AtFlag.symlinkNoFollow : 0,
    );
    if (mask & Notify.onlyDirectory && !entry.isDirectory) throw new Failure(Errno.ENOTDIR);
    await requireAccess(call, entry, Access.read);
    return call.state.watches.add(instance, entry, mask);
  },

  inotify_rm_watch({ fd, watch: number }, call) {
    const watch = instanceOf(call, fd).watches.get(number);
    if (!watch) throw new Failure(Errno.EINVAL);
    call.state.watches.remove(watch);
    return 0;
  },
} satisfies LinuxCalls;
