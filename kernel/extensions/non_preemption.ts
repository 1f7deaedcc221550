// Temporary non-preemption: a thread says, in a word of its own memory, that it would rather keep
// its core a moment longer, for instance because it holds a spin lock. That moment is its grace.
//
// The thread gains no time by it. The grace at the end of a budget is the last part of that budget,
// not an addition to it, and a higher priority waits for one grace at most. The kernel reaches this
// file only through hooks.ts.

import { Preemption, PreemptionWords } from "../../libsos/abi/dispatcher.ts";
import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import type { Kernel } from "../kernel.ts";
import type { Thread } from "../objects/thread.ts";
import { sharedWith } from "../memory/user_memory.ts";

export interface Grace {
  address: number;
  limit: number;
  /** Threads above this priority preempt at once. */
  ceiling: number;
  /** When the grace that has begun ends. */
  ends: number;
}

/** The thread's two words, if it is in a critical section. */
function criticalWords(kernel: Kernel, thread: Thread, grace: Grace): DataView | undefined {
  const words = sharedWith(kernel, thread, grace.address, PreemptionWords.size);
  return words?.getUint32(PreemptionWords.depth, true) ? words : undefined;
}

/** The running thread should give way, to `priority`. True if it may stay until `grace.ends`. */
export function defers(kernel: Kernel, thread: Thread, priority: number): boolean {
  const { grace } = thread;
  const words = grace && priority <= grace.ceiling && criticalWords(kernel, thread, grace);
  if (!words) return false;
  if (grace.ends === Infinity) grace.ends = kernel.core.time + grace.limit;
  words.setUint32(PreemptionWords.state, Preemption.wanted, true);
  return kernel.core.time < grace.ends;
}

/** How long the thread may run before it is looked at again, or 0 if its turn is over. */
export function runLimit(kernel: Kernel, thread: Thread): number {
  const [grace, context] = [thread.grace!, thread.context!];
  // The kernel looks at the thread when its budget has just one grace left.
  const before = context.available - Math.min(grace.limit, Math.floor(context.budget / 2));
  const early = before >= MIN_BUDGET || context.available === context.budget;
  if (!early && !defers(kernel, thread, 0)) return 0;
  if (early && thread.runningOn!.ready.highest <= thread.priority) grace.ends = Infinity;
  return Math.max(1, Math.min(early ? before : Infinity, grace.ends - kernel.core.time));
}

/** Tells a thread that has lost its core, if that was in a critical section. */
export function preempted(kernel: Kernel, thread: Thread): void {
  const words = criticalWords(kernel, thread, thread.grace!);
  words?.setUint32(PreemptionWords.state, Preemption.forced, true);
}
