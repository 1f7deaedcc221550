// A guest whose output depends on every timing, die and date that it can find.

import { appendFile, args, readAll, sleep, STDIN } from "libsos";

const input = args.includes("read") ? new TextDecoder().decode(readAll(STDIN)) : "";
for (let round = 0; round < 5; round++) {
  let sum = 0;
  for (let left = Math.random() * 300_000; left > 0; left--) sum += left;
  appendFile("/tmp/race", `${args[0]}${round} `);
  sleep(Math.random());
  console.log(args[0], performance.now(), Date.now(), sum, input.length);
}
