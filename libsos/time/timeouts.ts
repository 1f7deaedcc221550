// A handler of timeout faults, and the usual answers to one.
//
// The handler runs in the thread that serves it, which needs time of its own and a priority above
// those of the threads that it watches.

import { type CapPointer, Rights } from "../abi/buffer.ts";
import { handle, type Service } from "../ipc/handlers.ts";
import { mint, remove } from "../ipc/objects.ts";
import { serve } from "../ipc/serve.ts";
import { Timeouts } from "../protocol/scheduling.ts";
import type { Context } from "./context.ts";
import type { Kit } from "./kit.ts";
import type { KitThread } from "./thread.ts";

export interface Timeout {
  /** The thread that was running. */
  thread: KitThread;
  /** The context that ran out: a passive server's is its client's. Unknown if made elsewhere. */
  context: Context | undefined;
  /** The context's time since its last timeout fault. */
  consumed: number;
}

/** When it returns, the thread goes on as soon as it has time to run on. */
export type Policy = (timeout: Timeout) => void;

export class TimeoutHandler {
  /** For `serve`, when `endpoint` has other protocols too. */
  readonly service: Service;
  readonly #watched = new Map<number, { thread: KitThread; policy: Policy }>();

  constructor(kit: Kit, readonly endpoint: CapPointer = kit.endpoint(Timeouts)) {
    this.service = handle(Timeouts, {
      timeout: ({ badge, consumed }, caller) => {
        const { thread, policy } = this.#watched.get(caller.badge) ?? {};
        const context = kit.contexts.get(badge);
        // A passive server that is slow to start has wronged no client, and waits for a refill.
        if (!thread || thread.killed || (thread.passive && context === thread.context)) return;
        policy!({ thread, context, consumed });
      },
    });
  }

  /** Applies `policy` whenever the budget ends under `thread`. */
  watch(thread: KitThread, policy: Policy): void {
    const timeoutHandler = mint(this.endpoint, { badge: thread.cap, rights: Rights.write });
    thread.control.configure({ timeoutHandler });
    remove(timeoutHandler);
    this.#watched.set(thread.cap, { thread, policy });
  }

  serve(): void {
    serve([this.service], { endpoint: this.endpoint });
  }
}

/**
 * Abandons the work in hand: a server's client gets ETIME, `restore` may repair the thread's data,
 * and the thread starts again. A64 code keeps its memory, and a worker its retained memory.
 */
export function rollback(restore?: Policy): Policy {
  return (timeout) => {
    timeout.thread.control.failCall();
    restore?.(timeout);
    timeout.thread.restart();
  };
}

/**
 * Lets the thread go on at the cost of `reserve`. A passive server has it for the rest of the
 * request. A thread with a context of its own has it until it runs out, and then its own again.
 */
export function emergency(reserve: Context): Policy {
  return ({ thread, context }) => {
    if (thread.passive) return void thread.lend(reserve);
    if (context !== reserve && reserve.owner) return;
    const [from, to] = context === reserve ? [reserve, thread.context] : [thread.context, reserve];
    from.control.unbind();
    to.control.bind({ object: thread.cap });
    reserve.owner = to === reserve ? thread : undefined;
  };
}

/**
 * Adds `step` to the budget that ran out, for good. Once that has reached `limit` or its period,
 * or if the context is unknown, `otherwise` applies.
 */
export function extend(step: number, limit: number = Infinity, otherwise?: Policy): Policy {
  return (timeout) => {
    const { context } = timeout;
    const most = context ? Math.min(limit, context.period) : 0;
    if (!context || context.budget >= most) return otherwise?.(timeout);
    context.configure({ budget: Math.min(context.budget + step, most) });
  };
}

/** Kills the thread whose budget it was. A server that was working for it is rolled back. */
export function kill(restore?: Policy): Policy {
  const rollBack = rollback(restore);
  return (timeout) => {
    if (timeout.thread.passive) rollBack(timeout);
    timeout.context?.owner?.kill();
  };
}
