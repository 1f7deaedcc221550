// How a program that does not serve waits for the answers to its `connectAsync` calls.

import { type CapPointer, Delivery, Label, NO_CAP, Syscall, SYSTEM_CALLS } from "../abi/buffer.ts";
import {
  beforeFirstCall,
  callsInFlight,
  complete,
  connectAsync,
  type PendingCall,
} from "../ipc/async_client.ts";
import { capability } from "../ipc/boot.ts";
import { retypeEndpoint } from "../ipc/objects.ts";
import { delivered, message, syscall, throwIfFailed } from "../ipc/syscall.ts";
import { Timer } from "../protocol/timer.ts";

/** Answers come to a thread that receives. Nobody else has this endpoint, so nothing else comes. */
let silence: CapPointer = NO_CAP;
beforeFirstCall(() => silence = retypeEndpoint(capability("ipcMemory"), []));

/** A sleep whose answer ends the wait when a timer is due. */
let alarm: { due: number; call: PendingCall<unknown> } | undefined;

export function awaitsAnswers(): boolean {
  return callsInFlight() > (alarm ? 1 : 0);
}

/** Waits for one answer, but not beyond `due`. It may return early. Times are in milliseconds. */
export function takeAnswer(now: number, due: number | undefined): void {
  if (due !== undefined && !alarm) {
    const nanoseconds = Math.min(Math.ceil(Math.max(due - now, 0) * 1e6), Number.MAX_SAFE_INTEGER);
    alarm = { due, call: connectAsync(Timer, SYSTEM_CALLS).sleep({ nanoseconds }) };
    const forget = (): void => alarm = undefined;
    alarm.call.then(forget, forget);
  } else if (due !== undefined && due < alarm!.due) alarm!.call.cancel();
  message.begin(Label.plain);
  if (syscall(Syscall.receive, NO_CAP, silence) === Delivery.completion) {
    complete(delivered.subject());
  } else throwIfFailed();
}
