// The files of /proc whose text only the file server can write.

import { Open } from "../../../libsos/linux/file.ts";
import { MAX_DESCRIPTOR_LIMIT } from "../../../libsos/protocol/file.ts";
import { MAX_PIPE_BYTES } from "../channels/pipe.ts";
import { MAX_BACKLOG } from "../channels/socket.ts";
import type { Descriptor } from "../clients/clients.ts";
import { PidfdFile } from "../events/pidfd.ts";
import { MAX_OPEN_FILES } from "../open/open_files.ts";
import { RegularFile } from "../open/regular.ts";
import type { Mount } from "../tree/entry.ts";

/** The limits under /proc/sys, by folder and name. */
export const LIMITS: Record<string, Record<string, number>> = {
  "sys/fs": {
    "file-max": MAX_OPEN_FILES,
    nr_open: MAX_DESCRIPTOR_LIMIT,
    "pipe-max-size": MAX_PIPE_BYTES,
  },
  "sys/net/core": { somaxconn: MAX_BACKLOG },
};

export function mountTable(mounts: Mount[], format: "mounts" | "mountinfo"): string {
  return mounts.map((mount) => {
    const { system: { type }, device, directory } = mount;
    const [path, options] = [mount.path || "/", mount.readOnly ? "ro" : "rw"];
    if (format === "mounts") return `${type} ${path} ${type} ${options} 0 0\n`;
    const above = directory?.mount.device ?? device;
    return `${device} ${above} 0:${device} / ${path} ${options} - ${type} ${type} ${options}\n`;
  }).join("");
}

/** /proc/PID/fdinfo/FD. */
export async function descriptorInfo({ file, closeOnExec }: Descriptor): Promise<string> {
  const rows = {
    pos: file instanceof RegularFile ? file.offset : 0,
    flags: `0${(file.flags | (closeOnExec ? Open.closeOnExec : 0)).toString(8)}`,
    mnt_id: file.entry.mount.device,
    ino: file.entry.inode,
    ...file instanceof PidfdFile && { Pid: await file.isCollected() ? -1 : file.target.pid },
  };
  return Object.entries(rows).map(([name, value]) => `${name}:\t${value}\n`).join("");
}
