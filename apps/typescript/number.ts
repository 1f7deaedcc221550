// Runs a program, and numbers the lines of its output: `number.ts /boot/hello`.

import { args, close, exit, lines, pipe, spawn, STDERR, STDIN, wait } from "libsos";

const [program, ...programArgs] = args;
if (program === undefined) {
  console.error("usage: number.ts PROGRAM [ARG...]");
  exit(2);
}

const [reading, writing] = pipe();
const child = spawn(program, programArgs, { descriptors: [STDIN, writing, STDERR] });
close(writing); // The pipe ends only when its last writer has closed it.

let number = 0;
for (const line of lines(reading)) console.log(`${++number} ${line}`);
exit(wait(child).status);
