// The worker server of the IPC benchmark.

import { handle, serve } from "libsos";
import { Adder } from "./protocol.ts";

serve([handle(Adder, { add: ({ a, b }) => ({ sum: a + b }) })]);
