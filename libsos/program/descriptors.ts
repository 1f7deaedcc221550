// Reading and writing through descriptors. Every call blocks, and throws a `Failure` if it fails.

import { Fcntl, Open, Poll, Seek, setTime, viewOf } from "../linux/file.ts";
import { about, bytesOf, CHUNK_BYTES, linux, withBlock, wrongType } from "./calls.ts";

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

/** `struct pollfd`, and `struct timespec`. */
const PollAt = { descriptor: 0, events: 4, bytes: 8 } as const;
const TIMESPEC_BYTES = 16;

export function close(fd: number): void {
  about(fd, () => linux.close({ fd }));
}

/** Reads what is there, up to the size of `into`, and returns how much: 0 at the end. */
export function read(fd: number, into: Uint8Array): number {
  if (!(into instanceof Uint8Array)) throw wrongType("what is read into", "a Uint8Array", into);
  return about(fd, () =>
    withBlock(Math.min(into.length, CHUNK_BYTES), (buffer) => {
      const { result } = linux.read({ fd, buffer, count: buffer.length });
      into.set(buffer.subarray(0, result));
      return result;
    }));
}

/** Writes all of `data`; a string as UTF-8. */
export function write(fd: number, data: Uint8Array | string): void {
  if (typeof fd !== "number") throw wrongType("a descriptor", "a number such as STDOUT", fd);
  const bytes = bytesOf(data);
  about(fd, () =>
    withBlock(Math.min(bytes.length, CHUNK_BYTES), (buffer) => {
      for (let done = 0; done < bytes.length;) {
        const piece = bytes.subarray(done, done + buffer.length);
        buffer.set(piece);
        done += linux.write({ fd, buffer, count: piece.length }).result;
      }
    }));
}

/** Everything up to the end of the file. */
export function readAll(fd: number = STDIN): Uint8Array {
  let bytes = new Uint8Array(16 << 10);
  for (let length = 0;;) {
    if (length === bytes.length) bytes = new Uint8Array(bytes.buffer.transfer(2 * length));
    const count = read(fd, bytes.subarray(length));
    if (count === 0) return new Uint8Array(bytes.buffer.transfer(length));
    length += count;
  }
}

/** The lines of UTF-8 text, without their LF or CRLF. It reads ahead of the line that it gives. */
export function* lines(fd: number = STDIN): Generator<string, void> {
  const decoder = new TextDecoder();
  const bytes = new Uint8Array(16 << 10);
  let rest = "";
  for (let count = read(fd, bytes); count > 0; count = read(fd, bytes)) {
    const pieces = decoder.decode(bytes.subarray(0, count), { stream: true }).split("\n");
    pieces[0] = rest + pieces[0];
    rest = pieces.pop()!;
    for (const line of pieces) yield line.endsWith("\r") ? line.slice(0, -1) : line;
  }
  rest += decoder.decode();
  if (rest !== "") yield rest;
}

/** Moves the offset, and returns it. */
export function seek(
  fd: number,
  offset: number,
  from: "start" | "current" | "end" = "start",
): number {
  const whence = from === "start" ? Seek.set : Seek[from];
  return about(fd, () => linux.lseek({ fd, offset, whence }).result);
}

/** A second descriptor for the same open file. */
export function dup(fd: number): number {
  const command = Fcntl.duplicateCloseOnExec;
  return about(fd, () => linux.fcntl({ fd, command, argument: 0 }).result);
}

/** Makes `to` a copy of `fd`, closing what it was. */
export function dup2(fd: number, to: number): void {
  if (fd !== to) about(fd, () => linux.dup3({ oldfd: fd, newfd: to, flags: 0 }));
}

export function pipe(): [reading: number, writing: number] {
  const ends = new Int32Array(2);
  about("pipe", () => linux.pipe2({ fds: new Uint8Array(ends.buffer), flags: Open.closeOnExec }));
  return [ends[0]!, ends[1]!];
}

/** Returns once what was written is durable. */
export function fsync(fd: number): void {
  about(fd, () => linux.fsync({ fd }));
}

export function truncate(fd: number, length: number): void {
  about(fd, () => linux.ftruncate({ fd, length }));
}

/** Waits up to `milliseconds` until a read would not block, and says whether that is so. */
export function readable(fd: number, milliseconds = 0): boolean {
  const fds = new Uint8Array(PollAt.bytes);
  viewOf(fds).setInt32(PollAt.descriptor, fd, true);
  viewOf(fds).setInt16(PollAt.events, Poll.in, true);
  const time = new Uint8Array(TIMESPEC_BYTES);
  setTime(viewOf(time), 0, {
    seconds: Math.floor(milliseconds / 1000),
    nanoseconds: Math.floor(milliseconds % 1000 * 1e6),
  });
  const timeout = milliseconds === Infinity ? 0 : time;
  return about(
    fd,
    () => linux.ppoll({ fds, count: 1, timeout, sigmask: 0, sigsetsize: 0 }).result > 0,
  );
}
