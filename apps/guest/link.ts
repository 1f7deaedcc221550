// The guest's end of its link to the host.

import { type CapPointer, Syscall } from "../../libsos/abi/buffer.ts";
import { wireOf } from "../../libsos/abi/protocol.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { connect, encodeRequest } from "../../libsos/ipc/client.ts";
import { syscall } from "../../libsos/ipc/syscall.ts";
import { borrow, Loans } from "../../libsos/ipc/window.ts";
import {
  type Answer,
  type GuestMessage,
  Link,
  MAX_MESSAGE_BYTES,
  type Request,
} from "../../libsos/protocol/sandbox/link.ts";
import { HOST_SLOT } from "../../libsos/protocol/sandbox/namespaces.ts";
import { port } from "../../libsos/worker/port.ts";

const PART_BYTES = 128 << 10;

const HOST = HOST_SLOT as CapPointer;
const host = connect(Link, HOST);
const hostLater = connectAsync(Link, HOST);
/** A request may arrive while the guest waits for an answer, so each queue has a block. */
const blocks = { requests: borrow(PART_BYTES), answers: borrow(PART_BYTES) };

/** Throws, and sends nothing, if the message cannot cross. */
export function encode(message: GuestMessage): Uint8Array {
  const bytes = port.guest!.serialize(message);
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  throw new RangeError(`a value for the host may take ${MAX_MESSAGE_BYTES >> 20} MiB at most`);
}

function sendAllButLastPart(bytes: Uint8Array): Uint8Array {
  for (; bytes.length > PART_BYTES; bytes = bytes.subarray(PART_BYTES)) {
    host.send({ part: bytes.subarray(0, PART_BYTES), more: true });
  }
  return bytes;
}

export function send(bytes: Uint8Array): void {
  host.send({ part: sendAllButLastPart(bytes), more: false });
}

/**
 * The host never answers the last part, and ends the guest in that call. The call is made bare,
 * since a `finally` on the way out of it would cost the worker its next guest.
 */
export function sendLast(bytes: Uint8Array): void {
  const part = sendAllButLastPart(bytes);
  encodeRequest(wireOf(Link, "send"), { part, more: false }, new Loans());
  syscall(Syscall.call, HOST);
}

/** The message whose first part has been taken. */
function rest(queue: keyof typeof blocks, taken: { length: number; more: boolean }): unknown {
  const into = blocks[queue];
  if (!taken.more) return port.guest!.deserialize(into.subarray(0, taken.length));
  const parts = [into.slice(0, taken.length)];
  while (taken.more) {
    taken = host.take({ queue, into });
    parts.push(into.slice(0, taken.length));
  }
  const whole = new Uint8Array((parts.length - 1) * PART_BYTES + taken.length);
  parts.forEach((part, index) => whole.set(part, index * PART_BYTES));
  return port.guest!.deserialize(whole);
}

export function takeAnswer(): Answer {
  return rest("answers", host.take({ queue: "answers", into: blocks.answers })) as Answer;
}

/** Nothing else runs meanwhile. */
export function takeRequest(): Request {
  return rest("requests", host.take({ queue: "requests", into: blocks.requests })) as Request;
}

/** As `send` and then `takeRequest`. */
export function exchange(bytes: Uint8Array): Request {
  const part = sendAllButLastPart(bytes);
  return rest("requests", host.exchange({ part, into: blocks.requests })) as Request;
}

/** Timers and I/O go on meanwhile. */
export async function nextRequest(): Promise<Request> {
  const first = await hostLater.take({ queue: "requests", into: blocks.requests });
  return rest("requests", first) as Request;
}
