// Puts calls into words. It works from the protocols' descriptions, so it knows every call, and
// goes by a field's name for what it holds.

import type { CheckedMethod } from "../kernel/ipc/checker.ts";
import type { Kernel } from "../kernel/kernel.ts";
import type { Call, Sender } from "../kernel/objects/sender.ts";
import { copyUser } from "../kernel/memory/user_memory.ts";
import type { Values } from "../libsos/abi/codec.ts";
import type { Lease } from "../libsos/abi/description.ts";
import type { Message } from "../libsos/abi/message.ts";

const MAX_TEXT = 120;
/** Pointers and leases that hold text, by their names. */
const TEXT_FIELD = /path|name$|^target$|^file$/i;

/** The text at `address`, up to a zero or to `length` bytes. Undefined if it cannot be read now. */
function textAt(
  kernel: Kernel,
  sender: Sender,
  { address, length }: Lease,
): string | undefined {
  try {
    const data = new Uint8Array(Math.min(length, MAX_TEXT));
    const { bytes } = copyUser(kernel, sender.owner, address, data, "readUntilZero");
    const ended = data[bytes - 1] === 0;
    const text = new TextDecoder().decode(data.subarray(0, ended ? bytes - 1 : bytes));
    const more = bytes === length || (ended && length === Infinity) ? "" : "...";
    return bytes === 0 ? undefined : `${JSON.stringify(text)}${more}`;
  } catch {
    return undefined;
  }
}

/** A record's key is the sender's text, and may hold anything. */
function showKey(key: string): string {
  return /^[\w$]+$/.test(key) ? key : JSON.stringify(key);
}

export function showValue(value: unknown): string {
  if (typeof value === "number" || typeof value === "bigint") {
    return value >= 0x10000 ? `0x${value.toString(16)}` : String(value);
  }
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (value instanceof Date) return value.toJSON() ?? "an invalid date";
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    return `[${[...value].map(showValue).join(", ")}]`;
  }
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "none";
  return `{${
    Object.entries(value).map(([name, inner]) => `${showKey(name)}=${showValue(inner)}`).join(", ")
  }}`;
}

export function showAnswer(call: Call | undefined, answer: Message): string {
  const failure = answer.failure();
  if (failure) return `-${failure.code} ${failure.name} (${failure.message})`;
  if (answer.isLong) return `a long message of ${8 * answer.length} bytes`;
  const values = call?.wantsReply ? call.method.reply.valuesOf(answer) : {};
  return showValue(Object.keys(values).join() === "result" ? values.result : values);
}

/** Where the text is that a field of a request points at, if it is such a field. */
function placeOfText(method: CheckedMethod, name: string, request: Values): Lease | undefined {
  const [field, value] = [method.request.fields[name]!, request[name]];
  const isNamedSo = TEXT_FIELD.test(name);
  if (field.kind === "lease") {
    return isNamedSo && field.access === "read" ? value as Lease : undefined;
  }
  if (field.kind !== "pointer") return undefined;
  const { count, length } = request as { count?: number; length?: number };
  // The SOS calls give a path's length, where Linux's end it with a zero.
  const isCounted = method.description.number !== undefined && length !== undefined;
  if (isNamedSo) return { address: value as number, length: isCounted ? length : Infinity };
  const isWritten = name === "buffer" && method.name.includes("write");
  return isWritten ? { address: value as number, length: count ?? 0 } : undefined;
}

function showField(name: string, value: unknown): string {
  if (typeof value !== "number" || value < 8) return showValue(value);
  if (name === "mode") return `0o${value.toString(8)}`;
  return name === "flags" ? `0x${value.toString(16)}` : showValue(value);
}

/**
 * Returns a function that gives a request's fields in words. Text whose page is not in when the
 * call is made can often be read when it is answered, so call that function then.
 */
export function showRequest(
  kernel: Kernel,
  sender: Sender,
  method: CheckedMethod,
  request: Values,
): () => Record<string, string> {
  const texts: Record<string, string | undefined> = {};
  const readTexts = (): void => {
    for (const name in request) {
      const place = texts[name] === undefined && placeOfText(method, name, request);
      if (place) texts[name] = textAt(kernel, sender, place);
    }
  };
  readTexts();
  return () => {
    readTexts();
    const given = Object.entries(request).filter(([, value]) => value !== undefined);
    return Object.fromEntries(
      given.map(([name, value]) => [name, texts[name] ?? showField(name, value)]),
    );
  };
}
