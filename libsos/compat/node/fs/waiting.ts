// The operations of `fs` that may have to wait for a pipe, a terminal or the caller's own stream.
// The event loop goes on meanwhile.

import { FileType, Poll } from "../../../linux/file.ts";
import { collect, isBinary } from "../../bytes.ts";
import type { Loose } from "../../support.ts";
import { Descriptor } from "../../system/descriptor.ts";
import { statOf, typeOf } from "../../system/files.ts";
import { Buffer, fromBytes, toBytes } from "../buffer/buffer.ts";
import { attempt, systemError } from "../errors.ts";
import { toFd, toOptions, toTarget } from "./arguments.ts";
import * as contents from "./contents.ts";

export { cp } from "./copying.ts";

const DEFAULT_READ_BYTES = 16 << 10;

const failing = (syscall: string) => (error: unknown): never => {
  throw systemError(error, syscall);
};

/** `read(fd, buffer, ...)`, or `read(fd, { buffer, ... })` */
export async function read(
  fd: number,
  ...rest: Loose[]
): Promise<{ bytesRead: number; buffer: unknown }> {
  const [buffer, ...place] = isBinary(rest[0])
    ? rest
    : [rest[0]?.buffer ?? Buffer.alloc(DEFAULT_READ_BYTES), rest[0]];
  await new Descriptor(toFd(fd)).ready(Poll.in).catch(failing("read"));
  return { bytesRead: contents.read(fd, buffer, ...place), buffer };
}

export function readFile(file: unknown, options?: unknown): unknown {
  const target = toTarget(file);
  const { encoding, flag } = toOptions(options);
  const fd = typeof target === "number" ? target : contents.open(target, flag);
  const release = (): void => void (fd === target || contents.close(fd));
  // A regular file is closed again at once, so that thousands can be asked for together.
  if (typeOf(attempt("fstat", fd, () => statOf(fd))) !== FileType.regular) {
    return collect(new Descriptor(fd).pieces())
      .then((bytes) => fromBytes(bytes, encoding), failing("read")).finally(release);
  }
  try {
    return contents.readFile(fd, options);
  } finally {
    release();
  }
}

/** The data may be a stream, or any other iterable. */
export function writeFile(file: unknown, data: Loose, options?: unknown): void | Promise<void> {
  const isIterable = typeof data === "object" && !isBinary(data) &&
    (data?.[Symbol.asyncIterator] || data?.[Symbol.iterator]);
  return isIterable
    ? writeChunks(file, data, toOptions(options))
    : contents.writeFile(file, data, options);
}

async function writeChunks(
  file: unknown,
  chunks: AsyncIterable<unknown>,
  options: Loose,
): Promise<void> {
  const target = toTarget(file);
  const fd = typeof target === "number"
    ? target
    : contents.open(target, options.flag ?? "w", options.mode);
  try {
    for await (const chunk of chunks) {
      contents.write(fd, toBytes(chunk, toOptions(options).encoding));
    }
  } finally {
    if (fd !== target) contents.close(fd);
  }
}
