// `client SERVER MICROSECONDS...` makes these requests, each with a fresh budget, and prints how
// each went. A request of `N*COUNT` is made so many times without a pause.

import {
  args,
  connect,
  errnoName,
  type Failure,
  pid,
  processes,
  sleep,
  SYSTEM_CALLS,
} from "../../../libsos/mod.ts";
import { now } from "../../../libsos/time/clock.ts";
import { WORK } from "./protocol.ts";

const [name, ...requests] = args;
const server = connect(WORK[name!]!, SYSTEM_CALLS);
const results = requests.map((request) => {
  const [microseconds, count = 1] = request.split("*").map(Number) as [number, number?];
  sleep(30);
  const start = now();
  try {
    let finished = 0;
    for (let left = count; left > 0; left--) ({ finished } = server.work({ microseconds }));
    return { finished, milliseconds: (now() - start) / 1e6 };
  } catch (error) {
    return errnoName((error as Failure).code);
  }
});
const { used, budget } = processes().find((one) => one.pid === pid())!;
console.log(JSON.stringify({ name, results, used, budget }));
