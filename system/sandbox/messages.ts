// Turns the host's messages into bytes, and a guest's bytes into messages of a known shape.

import { serialize } from "../../host/deno.ts";
import {
  type Answer,
  type GuestMessage,
  MAX_MESSAGE_BYTES,
  type Request,
  type Thrown,
} from "../../libsos/protocol/sandbox/link.ts";
import { UsageError } from "../units.ts";
import { readValue } from "./value_reader.ts";

/** Of the host's memory, for the values of one guest that it holds at once. */
export const MAX_HELD_BYTES = 256 << 20;

/** Throws a `UsageError` about `what` if the message cannot cross. */
export function encode(message: Request | Answer, what: string): Uint8Array {
  let cause = `it takes more than ${MAX_MESSAGE_BYTES >> 20} MiB`;
  try {
    const bytes = serialize(message);
    if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  } catch (error) {
    cause = (error as Error).message;
  }
  throw new UsageError(`${what} cannot be sent to a guest: ${cause}`);
}

function isThrown({ name, message, stack, status }: Thrown): boolean {
  return [name, message, stack].every((text) => typeof text === "string") &&
    Number.isInteger(status) && status > 0 && status < 256;
}

function isWellFormed(message: GuestMessage): boolean {
  switch (message.kind) {
    case "done":
      return "thrown" in message.outcome ? isThrown(message.outcome.thrown) : true;
    case "invoke":
      return typeof message.name === "string" && Array.isArray(message.args);
    case "uncaught":
      return isThrown(message.thrown);
    default:
      return false;
  }
}

/** The message and its size in memory, or what is wrong with it. */
export function decode(bytes: Uint8Array): { message: GuestMessage; size: number } | string {
  try {
    const { value, size } = readValue(bytes, MAX_HELD_BYTES);
    const message = value as GuestMessage;
    if (isWellFormed(message)) return { message, size };
  } catch (error) {
    if (error instanceof RangeError) {
      return `a value that is nested too deeply, or would take over ${MAX_HELD_BYTES >> 20} MiB`;
    }
  }
  return "a malformed message";
}
