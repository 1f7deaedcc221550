// What the kernel tells a tracer or a debugger.
//
// With no observer the hooks cost one test each, so tracing is free until it is asked for. An
// observer only watches, except where a hook below says otherwise. A `Sender` is a thread, or a
// proxy that calls in the name of its `owner`.

import type { Values } from "../../libsos/abi/codec.ts";
import type { Message } from "../../libsos/abi/message.ts";
import type { CheckedMethod } from "../ipc/checker.ts";
import type { Core } from "../core.ts";
import type { Kernel } from "../kernel.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import type { Call, Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";

export interface Observer {
  /** Called once, before the machine runs. */
  attach?(kernel: Kernel): void;
  /** `thread` had `core` from `start` to `end`, on `context`, the kernel's work for it included. */
  ran?(core: Core, thread: Thread, context: SchedContext, start: number, end: number): void;
  /**
   * A request or a fault passed its check. A forwarded one is sent again, with its serial. A
   * debugger may point the call at another endpoint.
   */
  sent?(sender: Sender, call: Call, request: Values): void;
  received?(receiver: Thread, sender: Sender, call: Call): void;
  answered?(caller: Sender, call: Call, answer: Message): void;
  /** The caller was suspended or deleted before its answer. */
  abandoned?(caller: Sender, call: Call): void;
  /** A request to a kernel object or a device passed its check. */
  invoked?(caller: Sender, method: CheckedMethod, request: Values): void;
  /** A system call failed in the kernel, and reached no server. */
  refused?(sender: Sender, reason: Message): void;
  interrupt?(core: Core, irq: number): void;
  refilled?(context: SchedContext, amount: number): void;
  /** A thread has ended the job of the periodic `task`, whose next one is released at `release`. */
  awaitsRelease?(thread: Thread, task: SchedContext, release: number): void;
  /** An A64 thread is about to run. Return true to have it suspended instead. */
  holds?(thread: Thread): boolean;
  /** An A64 thread enters the CPU. Return true to have it run a single instruction. */
  entering?(thread: Thread): boolean;
  /** An A64 thread left the CPU. Return true to keep its exception, if any, from the kernel. */
  left?(thread: Thread, core: Core, exception: boolean): boolean;
  /** A kernel entry, or a step up to a preemption point, is complete. */
  stepped?(): void;
}

/** As a record, so that the type check finds a hook that is missing here. */
const HOOKS: Record<keyof Observer, true> = {
  attach: true,
  ran: true,
  sent: true,
  received: true,
  answered: true,
  abandoned: true,
  invoked: true,
  refused: true,
  interrupt: true,
  refilled: true,
  awaitsRelease: true,
  holds: true,
  entering: true,
  left: true,
  stepped: true,
};

/** One observer that tells them all. It has only the hooks that one of them has. */
export function together(...observers: (Observer | undefined)[]): Observer | undefined {
  type Hook = (...values: unknown[]) => unknown;
  const present = observers.filter((observer) => observer !== undefined);
  if (present.length < 2) return present[0];
  const hooks: Record<string, Hook> = {};
  for (const name of Object.keys(HOOKS) as (keyof Observer)[]) {
    for (const observer of present) {
      const [earlier, hook] = [hooks[name], (observer[name] as Hook | undefined)?.bind(observer)];
      if (!hook) continue;
      hooks[name] = !earlier ? hook : (...values) => {
        const claimed = earlier(...values);
        return hook(...values) || claimed;
      };
    }
  }
  return hooks;
}
