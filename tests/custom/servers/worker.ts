// A startup process: it says what it may do, uses some time, and ends with the status it is given.

import { args, connect, exit, sleep, SYSTEM_CALLS } from "libsos";
import { Doubler } from "./protocols.ts";

try {
  console.log(args[0], connect(Doubler, SYSTEM_CALLS).double({ value: 21 }).value);
} catch (error) {
  console.log(args[0], (error as Error).name);
}
if (args[1] === "spin") { for (;;); }
sleep(1000);
exit(Number(args[1]));
