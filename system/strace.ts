// `--strace`: every call that a process makes, with its arguments and its result. It is made from
// the protocols' descriptions, so it knows every call, and nothing of Linux.

import { copyUser } from "../kernel/user_memory.ts";
import type { Kernel } from "../kernel/kernel.ts";
import type { Observer } from "../kernel/observer.ts";
import { type Call, NO_TRAP, type Thread } from "../kernel/thread.ts";
import type { Values } from "../libsos/abi/codec.ts";
import type { Message } from "../libsos/abi/message.ts";

const MAX_TEXT = 120;
/** Pointer fields that hold a C string, by their names. */
const TEXT_FIELD = /path|name$|^target$|^file$/i;

function textAt(kernel: Kernel, thread: Thread, address: number): string | undefined {
  try {
    const data = new Uint8Array(MAX_TEXT);
    const { bytes } = copyUser(kernel, thread.owner, address, data, "readUntilZero");
    const whole = data[bytes - 1] === 0;
    const text = new TextDecoder().decode(data.subarray(0, whole ? bytes - 1 : bytes));
    return bytes === 0 ? undefined : `${JSON.stringify(text)}${whole ? "" : "..."}`;
  } catch {
    return undefined;
  }
}

export function showValue(value: unknown): string {
  if (typeof value === "number" || typeof value === "bigint") {
    return value >= 0x10000 ? `0x${value.toString(16)}` : String(value);
  }
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) return `[${value.map(showValue).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "none";
  return `{${
    Object.entries(value).map(([name, inner]) => `${name}=${showValue(inner)}`).join(", ")
  }}`;
}

export function showAnswer(call: Call | undefined, answer: Message): string {
  const failure = answer.failure();
  if (failure) return `-${failure.code} ${failure.name} (${failure.message})`;
  answer.cursor = 0;
  const values = call?.wantsReply ? call.method.reply.codec.decode(answer) : {};
  return showValue(Object.keys(values).join() === "result" ? values.result : values);
}

export function strace(print: (line: string) => void): Observer {
  let kernel: Kernel;
  const open = new WeakMap<Thread, { serial: number; show: () => string }>();

  const showRequest = (thread: Thread, { method }: Call, request: Values): () => string => {
    const texts: Record<string, string | undefined> = {};
    const show = (): string => {
      const shown = Object.entries(request).map(([name, value]) => {
        // A string whose page is not in when the call is made can be read when it is answered.
        const isText = method.request.fields[name]!.kind === "pointer" && TEXT_FIELD.test(name);
        if (isText) texts[name] ??= textAt(kernel, thread, value as number);
        return `${name}=${texts[name] ?? showValue(value)}`;
      });
      return `[${thread.name}] ${method.name}(${shown.join(", ")})`;
    };
    show();
    return show;
  };

  return {
    attach: (attached) => kernel = attached,
    sent(thread, call, request) {
      if (!call.table || call.gate === "fault" || open.get(thread)?.serial === call.serial) return;
      open.set(thread, { serial: call.serial, show: showRequest(thread, call, request) });
    },
    answered(thread, call, answer) {
      const entry = open.get(thread);
      if (entry?.serial === call.serial) print(`${entry.show()} = ${showAnswer(call, answer)}`);
    },
    abandoned(thread, call) {
      const entry = open.get(thread);
      if (entry?.serial === call.serial) print(`${entry.show()} = ?`);
    },
    refused(thread, reason) {
      if (thread.trap === NO_TRAP) return;
      const registers = [...thread.registers.x.subarray(0, 6)].map(showValue).join(", ");
      print(
        `[${thread.name}] syscall_${thread.trap}(${registers}) = ${showAnswer(undefined, reason)}`,
      );
    },
  };
}
