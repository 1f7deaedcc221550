// Entering the kernel from a worker. `message` is both what is sent and what comes back.

import {
  At,
  type CapPointer,
  Label,
  MAX_LONG_MESSAGE_BYTES,
  MAX_WORDS,
  NO_CAP,
  Syscall,
  WINDOW_START,
} from "../abi/buffer.ts";
import { Message } from "../abi/message.ts";
import { port } from "../worker/port.ts";

const header = new Int32Array(port.buffer, 0, WINDOW_START / 4);

function longArea(): Uint8Array {
  return new Uint8Array(port.buffer, Math.max(0, port.buffer.byteLength - MAX_LONG_MESSAGE_BYTES));
}

export const message: Message = new Message(port.buffer, At.message * 4, longArea);

/** Makes a system call, and returns the kind of `Delivery` that it came back with. */
export function syscall(
  number: number,
  target: CapPointer,
  source: CapPointer = NO_CAP,
  reply: CapPointer = NO_CAP,
): number {
  header[At.length] = message.length;
  header[At.label] = message.label;
  header[At.syscall] = number;
  header[At.target] = target;
  header[At.source] = source;
  header[At.reply] = reply;
  port.enter();
  message.begin(header[At.label]!).length = header[At.length]!;
  if (message.length > MAX_WORDS) message.moveTo(longArea());
  message.cursor = 0;
  return header[At.delivery]!;
}

export function throwIfFailed(): void {
  if (message.label === Label.failure) throw message.failure();
}

function wordAt(at: number): number {
  return header[at + 1]! * 2 ** 32 + (header[at]! >>> 0);
}

/** What came with the last delivery. */
export const delivered = {
  badge: (): number => wordAt(At.badge),
  serial: (): number => wordAt(At.serial),
  subject: (): CapPointer => header[At.subject] as CapPointer,
};

function bareSyscall(number: number, target: CapPointer, source: CapPointer = NO_CAP): void {
  message.begin(Label.plain);
  syscall(number, target, source);
  throwIfFailed();
}

/** Sets the capability's badge bits in a notification. */
export function signal(notification: CapPointer): void {
  bareSyscall(Syscall.send, notification);
}

/** Waits for a notification and returns its bits. */
export function wait(notification: CapPointer): number {
  bareSyscall(Syscall.receive, NO_CAP, notification);
  return delivered.badge();
}

/** Gives up the rest of the time slice, or of the budget that is available now. */
export function yieldTime(): void {
  bareSyscall(Syscall.yield, NO_CAP);
}
