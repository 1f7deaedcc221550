// How the event loop waits for its next timer: by a call to the timer server. Times are in
// milliseconds.

import { type CapPointer, SYSTEM_CALLS } from "../../abi/buffer.ts";
import { Errno, Failure } from "../../abi/errno.ts";
import { connectAsync, type PendingCall } from "../../ipc/async_client.ts";
import { boot } from "../../ipc/boot.ts";
import { connect } from "../../ipc/client.ts";
import { Timer } from "../../protocol/timer.ts";
import { hooks } from "./hooks.ts";

/** Every server has this capability, which reaches the protocol `Timer` and nothing else. */
export const SLEEP_CAPABILITY = "timer.sleep";

let alarm: { due: number; call: PendingCall<unknown> } | undefined;

export function timerServer(): CapPointer {
  const target = hooks.isProgram ? SYSTEM_CALLS : boot.caps[SLEEP_CAPABILITY] ?? boot.caps.timer;
  if (target !== undefined) return target;
  throw new Error(`${boot.name} cannot set a timer: it can reach no server named "timer"`);
}

function duration(milliseconds: number): { nanoseconds: number } {
  const nanoseconds = Math.ceil(Math.max(milliseconds, 0) * 1e6);
  return { nanoseconds: Math.min(nanoseconds, Number.MAX_SAFE_INTEGER) };
}

/** For a thread that has nothing else to wait for. */
export function sleepFor(milliseconds: number): void {
  connect(Timer, timerServer()).sleep(duration(milliseconds));
}

export function alarmIsSet(): boolean {
  return alarm !== undefined;
}

/** Arranges for an answer to arrive by `due`, which ends a wait in `receive`. It may come early. */
export function setAlarm(now: number, due: number): void {
  if (alarm !== undefined) {
    if (due < alarm.due) alarm.call.cancel();
    return;
  }
  alarm = { due, call: connectAsync(Timer, timerServer()).sleep(duration(due - now)) };
  alarm.call.then(() => alarm = undefined, (error) => {
    alarm = undefined;
    if (!(error instanceof Failure && error.code === Errno.EINTR)) throw error;
  });
}
