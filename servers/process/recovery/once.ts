// A call that the manager holds when it crashes is received again. So a handler that waits after it
// has changed something must not make that change twice.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Manager } from "../manager.ts";

/**
 * Passes the value of `change` to `finish`, or the value that it had before a restart. `change`
 * may itself wait, before its effects. A call with several such steps names each.
 */
export async function once<Value, Result>(
  manager: Manager,
  caller: Caller,
  change: () => Value | Promise<Value>,
  finish: (value: Value) => Result | Promise<Result>,
  step: string = "",
): Promise<Result> {
  const { memos } = manager.state;
  const key = caller.serial + step;
  if (!memos.has(key)) memos.set(key, await change());
  try {
    return await finish(memos.get(key) as Value);
  } finally {
    memos.delete(key);
  }
}

export interface Answer {
  /** The default is 0. */
  result?: number;
  /** What to put in the caller's memory. A null pointer is skipped. */
  outputs: [address: number, bytes: Uint8Array][];
}

function goesWithAnswer(caller: Caller, answer: Answer): boolean {
  const outputs = answer.outputs.filter(([address]) => address !== 0);
  if (outputs.length === 0) return true;
  return outputs.length === 1 && caller.writeWithAnswer?.(...outputs[0]!) === true;
}

/** For a Linux call that changes something and then reports through pointers. */
export async function answerOnce(
  manager: Manager,
  caller: Caller,
  change: () => Answer | Promise<Answer>,
): Promise<{ result: number }> {
  if (!manager.state.memos.has(`${caller.serial}`)) {
    const answer = await change();
    // With nothing to wait for, the change and the answer are committed together.
    if (goesWithAnswer(caller, answer)) return { result: answer.result ?? 0 };
    change = () => answer;
  }
  return await once(manager, caller, change, async ({ result = 0, outputs }) => {
    for (const [address, bytes] of outputs) if (address !== 0) await caller.write(address, bytes);
    return { result };
  });
}
