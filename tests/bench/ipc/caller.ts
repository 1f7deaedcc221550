// caller COUNT: calls the adder that often from a worker, and prints how long that took.

import { args, connect, SYSTEM_CALLS, uptime } from "libsos";
import { Adder } from "./protocol.ts";

const adder = connect(Adder, SYSTEM_CALLS);
const count = Number(args[0]);
const start = uptime();
for (let a = 0; a < count; a++) {
  if (adder.add({ a, b: 7 }).sum !== a + 7) throw new Error("wrong sum");
}
console.log(`took ${uptime() - start} us`);
