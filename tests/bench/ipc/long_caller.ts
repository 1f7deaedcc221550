// long-caller LOAD COUNT: sends a megabyte that often from a worker, and prints how long that took.

import { args, connect, SYSTEM_CALLS, uptime } from "libsos";
import { type Load, megabyteOf, Sink } from "./protocol.ts";

const WARMING_CALLS = 5;

const sink = connect(Sink, SYSTEM_CALLS);
const load = args[0] as Load;
const data = megabyteOf(load);

function send(count: number): void {
  for (let left = count; left > 0; left--) {
    if (sink[load]({ data } as never).length !== data.length) throw new Error("wrong length");
  }
}

// This is a new worker in each round, while its peer stays warm.
send(WARMING_CALLS);
const start = uptime();
send(Number(args[1]));
console.log(`took ${uptime() - start} us`);
