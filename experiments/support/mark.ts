// How an observer sees a call of `lab_mark`.

import type { Sender } from "../../kernel/objects/sender.ts";

/** As in actors.c. */
const MARK_SYSCALL = 999;

/** For the `refused` hook. */
export function isMark(sender: Sender): boolean {
  return sender.type === "thread" && sender.syscall.number === MARK_SYSCALL;
}
