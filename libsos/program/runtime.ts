// What runs around a program's own module: its globals, its event loop, and its end.
//
// The build evaluates this file first, then the program, and then calls `finish`.

import { Failure } from "../abi/errno.ts";
import { port } from "../worker/port.ts";
import { createConsole } from "./console.ts";
import { STDERR, STDOUT, write } from "./descriptors.ts";
import { receiveAnswer } from "./loop/couriers.ts";
import { hooks } from "./loop/hooks.ts";
import { hasWork, now, receiveWith } from "./loop/loop.ts";
import { clearInterval, clearTimeout, setInterval, setTimeout } from "./loop/timeouts.ts";
import { exit, programName } from "./processes.ts";
import { explainUncaught } from "./uncaught.ts";

let finished = false;
let toldOfExit = false;

/** Says that the program's module has been evaluated, top-level awaits and all. */
export function finish(): void {
  finished = true;
}

function end(status: number): never {
  exit(hooks.exiting?.(status) ?? status);
}

function die(text: string): never {
  try {
    write(STDERR, `${programName.split("/").pop()}: ${text}\n`);
  } catch {
    port.fail(text); // SOS says it instead.
  }
  end(1);
}

function idle(): void {
  if (!toldOfExit && hooks.beforeExit !== undefined) {
    hooks.beforeExit();
    toldOfExit = !hasWork();
    return; // Its microtasks may yet make work.
  }
  if (finished) end(hooks.exitCode ?? 0);
  die("its top-level await waits for a promise that nothing can settle");
}

const print = (fd: number) => (text: string): void => (hooks.output ?? write)(fd, text);

Object.assign(globalThis, {
  console: createConsole({ format: port.format, out: print(STDOUT), error: print(STDERR), now }),
  setTimeout,
  setInterval,
  clearTimeout,
  clearInterval,
});

Failure.withStacks = true;
port.onUncaught((report) => die(explainUncaught(report)));
Object.assign(hooks, { isProgram: true, idle });
receiveWith(receiveAnswer);
