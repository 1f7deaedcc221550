import * as z from "zod";
import { call, protocol, range, uint } from "libsos";

export const Notes = protocol("notes", {
  note: call({ number: uint, text: z.string().max(300), tags: z.array(z.enum(["a", "b"])) }, {}),
  level: call({ value: range(0, 9) }, {}),
});

/** As a sender that does not keep to `Notes` would see it. */
export const LooseNotes = protocol("notes", {
  level: call({ value: uint }, {}),
  other: call({}, {}),
});

export const Writer = protocol("writer", {
  /** Sends up to `count` more notes, and gives the number sent in all. */
  write: call({ count: uint }, { sent: uint }),
  misbehave: call({ how: z.enum(["value", "method", "memory"]) }, {}),
});

export const Reader = protocol("reader", {
  poll: call({}, { count: uint }),
  listen: call({}, {}),
  /** How many notes have come, each whole and in its turn. */
  status: call({}, { inOrder: uint, refusals: z.array(z.string()) }),
});

export const textOf = (number: number): string => "é".repeat(number % 100);
