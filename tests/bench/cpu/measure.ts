// Runs one job of the processor's benchmark on a new machine, and prints its figures as JSON.
// It is a process of its own, so that the host's compiled code is as cold as in `sos run`.

import { createHash } from "node:crypto";
import { boot, withProgram } from "../../../mod.ts";

export interface Job {
  program: string;
  args: string[];
  root: string;
  share: string;
  /** Measure from the program's first output, and leave that out of the digest. */
  fromFirstOutput?: boolean;
}

export interface Figures {
  milliseconds: number;
  translationMilliseconds: number;
  instructions: number;
  /** Of standard output. */
  digest: string;
}

const { program, args, root, share, fromFirstOutput }: Job = JSON.parse(Deno.args[0]!);
const hash = createHash("sha256");
let isWaiting = fromFirstOutput;
const stdout = {
  writeSync(bytes: Uint8Array): number {
    if (isWaiting) start = sample();
    else hash.update(bytes);
    isWaiting = false;
    return bytes.length;
  },
};
const options = { root, share, budget: "10ms/10ms", streams: { stdout, stderr: Deno.stderr } };
const machine = await boot(withProgram(program, args, ["stream", "stream", "stream"], options));

function sample(): Omit<Figures, "digest"> {
  const { translationMilliseconds = 0, instructions = 0 } = machine.stats();
  return { milliseconds: performance.now(), translationMilliseconds, instructions };
}

let start = sample();
const status = await machine.exited;
const end = sample();
const figures: Figures = {
  milliseconds: end.milliseconds - start.milliseconds,
  translationMilliseconds: end.translationMilliseconds - start.translationMilliseconds,
  instructions: end.instructions - start.instructions,
  digest: hash.digest("hex"),
};
for (const message of machine.messages) console.error(message);
console.log(JSON.stringify(figures));
Deno.exit(status);
