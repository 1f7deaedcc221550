// node:fs. Each operation is written once, as one that blocks, and gets its other forms here.
//
// The form with a callback does the work at once, and reports it in a later turn. Only reading
// from a pipe or a terminal waits beside the event loop.

import { soon } from "../../program/loop/loop.ts";
import { absentMembers, defineLazily, type Loose } from "../support.ts";
import { type Operation, PROMISIFIED, withCallback } from "./callbacks.ts";
import { constants } from "./fs/constants.ts";
import * as contents from "./fs/contents.ts";
import { cpSync } from "./fs/copying.ts";
import * as names from "./fs/names.ts";
import promises from "./fs/promises.ts";
import { Dir, Dirent, Stats } from "./fs/stats.ts";
import { createReadStream, createWriteStream, streamClasses } from "./fs/streams.ts";
import * as waiting from "./fs/waiting.ts";
import { watch } from "./fs/watch.ts";

function existsSync(path: unknown): boolean {
  try {
    names.access(path);
    return true;
  } catch {
    return false;
  }
}

const { F_OK, R_OK, W_OK, X_OK } = constants;

const fs: Loose = {
  ...{ F_OK, R_OK, W_OK, X_OK },
  constants,
  promises,
  Dir,
  Dirent,
  Stats,
  createReadStream,
  createWriteStream,
  existsSync,
  watch,
  ...absentMembers("fs", "glob globSync openAsBlob"),
  // As in Node on Linux.
  lchmod: undefined,
  lchmodSync: undefined,
  ...absentMembers("fs", "watchFile unwatchFile", "use fs.watch"),
};

for (const [name, operation] of Object.entries<Operation>({ ...contents, ...names, cp: cpSync })) {
  fs[`${name}Sync`] = operation;
  fs[name] = withCallback(operation);
}

/** For one whose callback gets a count and the caller's data, which a promise gives by name. */
function counting(operation: Operation, count: string, data: string): Operation {
  return Object.assign(withCallback(operation, (result, values) => [result, values[1]]), {
    [PROMISIFIED]: async (...values: unknown[]) => ({
      [count]: await operation(...values),
      [data]: values[1],
    }),
  });
}

const close = fs.close;

Object.assign(fs, {
  cp: withCallback(waiting.cp),
  readFile: withCallback(waiting.readFile),
  read: Object.assign(withCallback(waiting.read, ({ bytesRead, buffer }) => [bytesRead, buffer]), {
    [PROMISIFIED]: waiting.read,
  }),
  readv: counting(contents.readv, "bytesRead", "buffers"),
  write: counting(contents.write, "bytesWritten", "buffer"),
  writev: counting(contents.writev, "bytesWritten", "buffers"),
  close: (fd: number, callback?: unknown) => callback ? close(fd, callback) : contents.close(fd),
  exists: Object.assign(
    (path: unknown, callback: (exists: boolean) => void) => soon(() => callback(existsSync(path))),
    { [PROMISIFIED]: (path: unknown) => Promise.resolve(existsSync(path)) },
  ),
});
fs.realpath.native = fs.realpath;
fs.realpathSync.native = fs.realpathSync;

defineLazily(fs, {
  ReadStream: () => streamClasses().ReadStream,
  WriteStream: () => streamClasses().WriteStream,
});

export default fs;
