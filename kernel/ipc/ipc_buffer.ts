// Moves messages between a thread's IPC buffer and the kernel's own copy.
//
// A message is copied in before it is checked, so its sender cannot change it after the check. If
// the buffer's page is absent, these functions throw `OwnFault` and change nothing.

import { At, IPC_BUFFER_BYTES, MAX_WORDS } from "../../libsos/abi/buffer.ts";
import { copyHalves } from "../../libsos/abi/message.ts";
import type { Kernel } from "../kernel.ts";
import { NO_DELIVERY, type Thread } from "../objects/thread.ts";
import { OwnFault, translate } from "../memory/user_memory.ts";
import { copyIn, copyPiece, dropIfLong } from "./long_message.ts";

/** Where the thread's buffer starts in its own halves or, for an A64 thread, in RAM's. */
function locate(kernel: Kernel, thread: Thread, write: boolean): number {
  if (thread.buffer) return 0;
  const physical = translate(kernel, thread, thread.ipcBuffer, write);
  if (physical < 0) throw new OwnFault(thread.ipcBuffer, write, -physical);
  if (write) kernel.ram.changed(physical, IPC_BUFFER_BYTES);
  return physical >>> 2;
}

export function readMessage(kernel: Kernel, thread: Thread): void {
  const base = locate(kernel, thread, false);
  const halves = thread.buffer?.halves ?? kernel.ramHalves;
  const length = halves[base + At.length]! >>> 0;
  const outgoing = thread.outgoing.begin(halves[base + At.label]!);
  if (length > MAX_WORDS) outgoing.moveTo(copyIn(kernel, thread, length));
  else copyHalves(halves, base + At.message, outgoing.halves, 0, 2 * length);
  outgoing.length = length;
}

/** False if this wrote a piece of a long message, which is enough for one step. */
export function writeDelivery(kernel: Kernel, thread: Thread): boolean {
  const base = locate(kernel, thread, true);
  const halves = thread.buffer?.halves ?? kernel.ramHalves;
  const { incoming, delivery } = thread;
  const { badge, serial } = delivery;
  if (incoming.isLong) {
    const [area, size] = [thread.buffer!.long!.bytes, 8 * incoming.length];
    delivery.copied = copyPiece(kernel, incoming.bytes, area, delivery.copied, size) % size;
    if (delivery.copied > 0) return false;
  } else copyHalves(incoming.halves, 0, halves, base + At.message, 2 * incoming.length);
  halves[base + At.length] = incoming.length;
  halves[base + At.label] = incoming.label;
  halves[base + At.badge] = badge;
  halves[base + At.badge + 1] = badge / 2 ** 32;
  halves[base + At.serial] = serial;
  halves[base + At.serial + 1] = serial / 2 ** 32;
  halves[base + At.delivery] = delivery.kind;
  halves[base + At.subject] = delivery.subject;
  delivery.kind = NO_DELIVERY;
  if (!incoming.isLong) return true;
  dropIfLong(incoming);
  return false;
}
