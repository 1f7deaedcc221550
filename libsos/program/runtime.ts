// What runs around a program's own module: its globals, its event loop, and its end.
//
// The build evaluates this file first, then the program, and then calls `finish`.

import { Failure } from "../abi/errno.ts";
import { port } from "../worker/port.ts";
import { awaitsAnswers, takeAnswer } from "./answers.ts";
import { createConsole } from "./console.ts";
import { STDERR, STDOUT, write } from "./descriptors.ts";
import { exit, programName } from "./processes.ts";
import { sleep } from "./time.ts";
import { Timers } from "./timers.ts";
import { explainUncaught } from "./uncaught.ts";

const now = (): number => port.now() / 1e6;
const timers = new Timers(now);
let finished = false;
let ranTimer = false;

/** Says that the program's module has been evaluated, top-level awaits and all. */
export function finish(): void {
  finished = true;
}

function timerSetter(repeats: boolean): (...values: never[]) => number {
  return (task: (...values: unknown[]) => void, delay: unknown = 0, ...values: unknown[]) => {
    if (typeof task !== "function") throw new TypeError("a timer's callback must be a function");
    return timers.set(() => task(...values), Number(delay), repeats);
  };
}

function die(text: string): never {
  try {
    write(STDERR, `${programName.split("/").pop()}: ${text}\n`);
  } catch {
    port.fail(text); // SOS says it instead.
  }
  exit(1);
}

Object.assign(globalThis, {
  console: createConsole({
    format: port.format,
    out: (text) => write(STDOUT, text),
    error: (text) => write(STDERR, text),
    now,
  }),
  setTimeout: timerSetter(false),
  setInterval: timerSetter(true),
  clearTimeout: (id: number) => timers.clear(id),
  clearInterval: (id: number) => timers.clear(id),
});

Failure.withStacks = true;
port.onUncaught((report) => die(explainUncaught(report)));

port.loop(() => {
  const { due } = timers;
  // Timers that are always due take turns with the answers.
  if (awaitsAnswers() && (due === undefined || due > now() || ranTimer)) {
    ranTimer = false;
    return takeAnswer(now(), due);
  }
  if (due === undefined) {
    return finished
      ? exit(0)
      : die("its top-level await waits for a promise that nothing can settle");
  }
  ranTimer = due <= now();
  if (ranTimer) timers.runNext();
  else sleep(due - now());
});
