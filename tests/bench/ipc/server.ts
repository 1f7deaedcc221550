// The worker server of the IPC benchmark.

import { handle, serve } from "libsos";
import { Adder, Sink } from "./protocol.ts";

const measure = ({ data }: { data: { length: number } }) => ({ length: data.length });

serve([
  handle(Adder, { add: ({ a, b }) => ({ sum: a + b }) }),
  handle(Sink, { bytes: measure, text: measure, rows: measure, tagged: measure }),
]);
