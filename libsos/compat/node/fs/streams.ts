// `fs.ReadStream` and `fs.WriteStream`. They are functions and not classes, since packages such as
// graceful-fs call them on objects of their own.

import { nextTick } from "../../../program/loop/loop.ts";
import { builtin, type Loose } from "../../support.ts";
import { READ_BYTES } from "../../system/descriptor.ts";
import { Buffer } from "../buffer/buffer.ts";
import { withCallback } from "../callbacks.ts";
import { toOptions, toPath, toTarget } from "./arguments.ts";
import * as contents from "./contents.ts";
import * as waiting from "./waiting.ts";

type Done = (error?: unknown) => void;

/** Sets up what the two kinds share, and gives the options for their base class. */
function opening(stream: Loose, path: unknown, options: Loose, defaultFlags: string): object {
  const handle = typeof options.fd === "object" ? options.fd : undefined;
  stream.fd = (options.fd ?? null) === null ? null : toTarget(options.fd);
  if (stream.fd === null) stream.path = toPath(path);
  Object.defineProperty(stream, "pending", { get: () => stream.fd === null, configurable: true });
  stream.close = (done?: Done): void => {
    if (done) builtin("stream").finished(stream, () => done());
    if (stream.writable) stream.end();
    else stream.destroy();
  };
  return {
    highWaterMark: options.highWaterMark ?? READ_BYTES,
    signal: options.signal,
    emitClose: options.emitClose,
    autoDestroy: options.autoClose ?? true,
    construct(done: Done): void {
      if (stream.fd !== null) return done();
      const flags = options.flags ?? defaultFlags;
      withCallback(contents.open)(
        stream.path,
        flags,
        options.mode,
        (error: unknown, fd: number) => {
          if (error) return done(error);
          stream.fd = fd;
          done();
          stream.emit("open", fd);
          stream.emit("ready");
        },
      );
    },
    destroy(error: unknown, done: Done): void {
      const { fd } = stream;
      stream.fd = null;
      if (fd === null) done(error);
      else {withCallback(() => handle ? handle.close() : contents.close(fd))((failure: unknown) =>
          done(error ?? failure)
        );}
    },
  };
}

export function ReadStream(this: Loose, path: unknown, given?: unknown): Loose {
  if (!(this instanceof ReadStream)) return Reflect.construct(ReadStream, [path, given]);
  const options = toOptions(given);
  const { start, end = Infinity, encoding } = options;
  const stream: Loose = Object.assign(this, { start, end, bytesRead: 0 });
  function read(size: number): void {
    const position = (start ?? 0) + stream.bytesRead;
    const buffer = Buffer.allocUnsafe(Math.max(Math.min(size, end + 1 - position), 0));
    waiting.read(stream.fd, buffer, { position: start === undefined ? null : position }).then(
      ({ bytesRead }) => {
        stream.bytesRead += bytesRead;
        nextTick(() => stream.push(bytesRead === 0 ? null : buffer.subarray(0, bytesRead)));
      },
      (error) => stream.destroy(error),
    );
  }
  builtin("stream").Readable.call(stream, {
    ...opening(stream, path, options, "r"),
    encoding,
    read,
  });
}

export function WriteStream(this: Loose, path: unknown, given?: unknown): Loose {
  if (!(this instanceof WriteStream)) return Reflect.construct(WriteStream, [path, given]);
  const options = toOptions(given);
  const { start, encoding: defaultEncoding } = options;
  const stream: Loose = Object.assign(this, { start, bytesWritten: 0 });
  const put = withCallback((bytes: Uint8Array) => {
    const position = start === undefined ? null : start + stream.bytesWritten;
    stream.bytesWritten += contents.write(stream.fd, bytes, { position });
  });
  builtin("stream").Writable.call(stream, {
    ...opening(stream, path, options, "w"),
    defaultEncoding,
    write: (chunk: Uint8Array, _encoding: string, done: Done) => put(chunk, done),
    writev: (writes: Loose[], done: Done) =>
      put(Buffer.concat(writes.map(({ chunk }) => chunk)), done),
    final: (done: Done) => options.flush ? withCallback(contents.fsync)(stream.fd, done) : done(),
  });
}

/** Loads node:stream, which most programs that use `fs` never need, and completes the classes. */
export function streamClasses(): Record<"ReadStream" | "WriteStream", Loose> {
  const { Readable, Writable } = builtin("stream");
  Object.setPrototypeOf(ReadStream.prototype, Readable.prototype);
  Object.setPrototypeOf(WriteStream.prototype, Writable.prototype);
  return { ReadStream, WriteStream };
}

export function createReadStream(path: unknown, options?: unknown): Loose {
  return new (streamClasses().ReadStream)(path, options);
}

export function createWriteStream(path: unknown, options?: unknown): Loose {
  return new (streamClasses().WriteStream)(path, options);
}
