// Stubs that do not enter the kernel. A *posted* call waits in the worker's buffer, and the kernel
// makes it just before the worker's next system call. So it keeps its place among the worker's
// other calls, and is made even if the worker crashes and starts again.
//
// Post only calls to kernel objects and devices that lend nothing and cannot fail. A failure would
// become that of the next system call.

import { type CapPointer, Syscall, WINDOW_START } from "../../abi/buffer.ts";
import { copyHalves } from "../../abi/message.ts";
import type { Methods, Protocol } from "../../abi/protocol.ts";
import { Enclosed, POSTED_HALVES, PostedAt } from "../../abi/support/enclosures.ts";
import { port } from "../../worker/port.ts";
import { type Sender, stubMaker } from "../client.ts";
import { message, syscall, throwIfFailed } from "../syscall.ts";

const halves = new Int32Array(port.buffer, 0, WINDOW_START / 4);

const makePoster = stubMaker((target, wire, request) => {
  wire.request.encode(message.begin(wire.label), request);
  const used = halves[Enclosed.postedEnd]!;
  const size = PostedAt.message + 2 * message.length;
  if (used + size > POSTED_HALVES) {
    syscall(Syscall.call, target);
    return throwIfFailed();
  }
  const at = Enclosed.posted + used;
  halves[at + PostedAt.target] = target;
  halves[at + PostedAt.label] = wire.label;
  halves[at + PostedAt.length] = message.length;
  copyHalves(message.halves, 0, halves, at + PostedAt.message, 2 * message.length);
  halves[Enclosed.postedEnd] = used + size;
});

export function poster<Declared extends Methods>(
  declared: Protocol<Declared>,
  target: CapPointer,
): Sender<Declared> {
  return makePoster(declared, target) as Sender<Declared>;
}
