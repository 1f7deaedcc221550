// Waiting for the answers to `connectAsync` calls, for a program that has a loop of its own.

import { setAlarm } from "./loop/alarm.ts";
import { receiveAnswer } from "./loop/couriers.ts";
import { foregroundCalls } from "./loop/loop.ts";

export function awaitsAnswers(): boolean {
  return foregroundCalls() > 0;
}

/** Waits for one answer, but not beyond `due`. It may return early. Times are in milliseconds. */
export function takeAnswer(now: number, due: number | undefined): void {
  if (due !== undefined) setAlarm(now, due);
  receiveAnswer(true);
}
