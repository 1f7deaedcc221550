// `--strace`: every call that a process makes, with its arguments and its result.

import type { Kernel } from "../kernel/kernel.ts";
import type { Observer } from "../kernel/debug/observer.ts";
import type { Call, Sender } from "../kernel/objects/sender.ts";
import { NO_TRAP } from "../kernel/objects/thread.ts";
import { showAnswer, showRequest, showValue } from "./show.ts";

export function strace(print: (line: string) => void): Observer {
  let kernel: Kernel;
  const open = new WeakMap<Sender, { serial: number; fields: () => Record<string, string> }>();

  const finish = (thread: Sender, call: Call, result: () => string): void => {
    const entry = open.get(thread);
    if (entry?.serial !== call.serial) return;
    const fields = Object.entries(entry.fields()).map(([name, value]) => `${name}=${value}`);
    print(`[${thread.name}] ${call.method.name}(${fields.join(", ")}) = ${result()}`);
  };

  return {
    attach: (attached) => kernel = attached,
    sent(thread, { table, gate, serial, method }, request) {
      if (!table || gate === "fault" || open.get(thread)?.serial === serial) return;
      open.set(thread, { serial, fields: showRequest(kernel, thread, method, request) });
    },
    answered: (thread, call, answer) => finish(thread, call, () => showAnswer(call, answer)),
    abandoned: (thread, call) => finish(thread, call, () => "?"),
    refused(thread, reason) {
      if (thread.type !== "thread" || thread.syscall.trap === NO_TRAP) return;
      const registers = [...thread.registers.x.subarray(0, 6)].map(showValue).join(", ");
      print(
        `[${thread.name}] syscall_${thread.syscall.trap}(${registers}) = ${
          showAnswer(undefined, reason)
        }`,
      );
    },
  };
}
