// node:fs/promises

import { absent, builtin, type Loose } from "../../support.ts";
import { type Operation, withPromise } from "../callbacks.ts";
import { systemError } from "../errors.ts";
import { Errno, Failure } from "../../../abi/errno.ts";
import { constants } from "./constants.ts";
import * as contents from "./contents.ts";
import * as names from "./names.ts";
import { createReadStream, createWriteStream } from "./streams.ts";
import * as waiting from "./waiting.ts";
import { watch as watchWithEvents } from "./watch.ts";

class FileHandle {
  [method: string]: Loose;

  /** -1 once it is closed. */
  constructor(public fd: number) {}

  close(): Promise<void> {
    const { fd } = this;
    this.fd = -1;
    return withPromise(() => fd < 0 ? undefined : contents.close(fd))();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  createReadStream(options?: object): Loose {
    return createReadStream(undefined, { ...options, fd: this });
  }

  createWriteStream(options?: object): Loose {
    return createWriteStream(undefined, { ...options, fd: this });
  }

  readableWebStream(): ReadableStream {
    return builtin("stream").Readable.toWeb(this.createReadStream({ autoClose: false }));
  }

  readLines(options?: object): unknown {
    return builtin("readline").createInterface({ input: this.createReadStream(options) });
  }
}

/** A handle's methods, as operations on its descriptor. */
const METHODS: Record<string, Operation> = {
  appendFile: waiting.writeFile,
  chmod: names.fchmod,
  chown: names.fchown,
  datasync: contents.fdatasync,
  read: waiting.read,
  readFile: waiting.readFile,
  readv: (fd, buffers, position) => ({ bytesRead: contents.readv(fd, buffers, position), buffers }),
  stat: names.fstat,
  sync: contents.fsync,
  truncate: contents.ftruncate,
  utimes: names.futimes,
  write: (fd, buffer, ...rest) => ({ bytesWritten: contents.write(fd, buffer, ...rest), buffer }),
  writeFile: waiting.writeFile,
  writev: (fd, buffers, position) => ({
    bytesWritten: contents.writev(fd, buffers, position),
    buffers,
  }),
};

for (const [name, operation] of Object.entries(METHODS)) {
  FileHandle.prototype[name] = function (...values: unknown[]): Promise<unknown> {
    if (this.fd < 0) return Promise.reject(systemError(new Failure(Errno.EBADF), name));
    return withPromise(operation)(this.fd, ...values);
  };
}

async function* watch(path: unknown, options?: Loose): AsyncGenerator<object> {
  const watcher = watchWithEvents(path, { ...options, signal: undefined });
  try {
    for await (const [eventType, filename] of builtin("events").on(watcher, "change", options)) {
      yield { eventType, filename };
    }
  } finally {
    watcher.close();
  }
}

const { fchmod: _fchmod, fchown: _fchown, fstat: _fstat, futimes: _futimes, ...byPath } = names;

const operations: Record<string, Operation> = {
  ...byPath,
  appendFile: contents.appendFile,
  cp: waiting.cp,
  open: (...values) => new FileHandle(Reflect.apply(contents.open, undefined, values)),
  readFile: waiting.readFile,
  truncate: contents.truncate,
  writeFile: waiting.writeFile,
};

export default {
  ...Object.fromEntries(Object.entries(operations).map(([name, run]) => [name, withPromise(run)])),
  constants,
  glob: absent("fs.glob"),
  lchmod: absent("fs.lchmod"),
  watch,
};
