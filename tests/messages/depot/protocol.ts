import * as z from "zod";
import { bytes, call, protocol, uint } from "../../../libsos/abi/protocol.ts";

const Row = z.object({ id: z.int(), name: z.string(), tags: z.set(z.string()).optional() });
const data = bytes(20 << 20);

export const Depot = protocol("depot", {
  echo: call({ data }, { data }),
  rows: call({ rows: z.array(Row) }, { rows: z.array(Row) }),
  /** Crashes the server's first life. */
  crash: call({ text: z.string() }, { text: z.string(), restarts: uint }),
  note: call({ text: z.string().regex(/^a*$/, "must be all a") }, {}),
  noted: call({}, { length: uint }),
  split: call(
    z.strictObject({
      text: z.string().transform((text) => text.split(",")),
      least: z.int().default(2),
    })
      .refine(({ text, least }) => text.length >= least, "too few"),
    {
      first: z.string().refine((text) => text !== "", "is empty").transform((text) => text.length),
    },
  ),
  fail: call({ size: z.int() }, {}, {
    errors: { long: { text: z.string().max(5000), at: z.date() }, none: {} },
  }),
});
