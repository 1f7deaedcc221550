// How a thread that does not serve takes the answers to its `connectAsync` calls.

import { type CapPointer, Delivery, Label, NO_CAP, Syscall } from "../../abi/buffer.ts";
import { beforeFirstCall, complete } from "../../ipc/async_client.ts";
import { capability } from "../../ipc/boot.ts";
import { retypeEndpoint } from "../../ipc/objects.ts";
import { delivered, message, syscall, throwIfFailed } from "../../ipc/syscall.ts";

/** Answers come to a thread that receives. Nobody else has this endpoint, so nothing else comes. */
let silence: CapPointer = NO_CAP;
beforeFirstCall(() => silence = retypeEndpoint(capability("ipcMemory"), []));

export function receiveAnswer(wait: boolean): void {
  message.begin(Label.plain);
  const delivery = syscall(wait ? Syscall.receive : Syscall.tryReceive, NO_CAP, silence);
  if (delivery === Delivery.completion) complete(delivered.subject());
  else if (wait) throwIfFailed();
}
