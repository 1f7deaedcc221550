// The calls that the contestants of the IPC benchmark make: two numbers there and their sum back,
// or a megabyte there and its length back.

import * as z from "zod";
import { call, protocol, u32, uint } from "../../../libsos/abi/protocol.ts";

export const Adder = protocol("adder", { add: call({ a: u32, b: u32 }, { sum: uint }) });

const Row = z.object({
  id: z.int(),
  name: z.string().max(100),
  score: z.number().min(0).max(1),
  tags: z.array(z.string()),
});

export const Sink = protocol("sink", {
  bytes: call({ data: z.instanceof(Uint8Array) }, { length: uint }),
  text: call({ data: z.string() }, { length: uint }),
  rows: call({ data: z.array(Row) }, { length: uint }),
  /** One nullable field takes the fixed layout away. */
  tagged: call({ data: z.array(Row.extend({ name: z.string().nullable() })) }, { length: uint }),
});

export type Load = keyof typeof Sink.methods;

/** A megabyte: of bytes, of text, or of rows as JSON counts them. */
export function megabyteOf(load: Load): { length: number } {
  if (load === "bytes") return new Uint8Array(1e6).fill(7);
  if (load === "text") return "some words".repeat(1e5);
  const rows = [];
  for (let id = 0, size = 0; size < 1e6; id++) {
    rows.push({ id, name: `customer number ${id}`, score: id % 100 / 100, tags: ["new", "paid"] });
    size += JSON.stringify(rows.at(-1)).length + 1;
  }
  return rows;
}
