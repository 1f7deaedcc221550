// `Deno.FileInfo`.

import { FileType, type Stat, type Time } from "../../linux/file.ts";
import { typeOf } from "../system/files.ts";

const dateOf = ({ seconds, nanoseconds }: Time): Date =>
  new Date(seconds * 1000 + nanoseconds / 1e6);

export function fileInfo(stat: Stat): object {
  const type = typeOf(stat);
  return {
    isFile: type === FileType.regular,
    isDirectory: type === FileType.directory,
    isSymlink: type === FileType.symlink,
    size: stat.size,
    mtime: dateOf(stat.modified),
    atime: dateOf(stat.accessed),
    birthtime: null,
    ctime: dateOf(stat.changed),
    dev: stat.device,
    ino: stat.inode,
    mode: stat.mode,
    nlink: stat.links,
    uid: stat.uid,
    gid: stat.gid,
    rdev: stat.specialDevice,
    blksize: 4096,
    blocks: stat.blocks,
    isBlockDevice: type === FileType.block,
    isCharDevice: type === FileType.character,
    isFifo: type === FileType.fifo,
    isSocket: type === FileType.socket,
  };
}
