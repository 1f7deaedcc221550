// A worker thread's only way out: its buffer, the entry to the kernel, the clock and the loop.

import type { Port } from "../../host/worker/image.ts";
import { At, RETAINED_START, WINDOW_START } from "../abi/buffer.ts";

export type { Port };

/** Lets a test or a system description import a file that imports libsos. It can call nothing. */
function portOnTheHost(): Port {
  const buffer = new SharedArrayBuffer(RETAINED_START);
  const bootInfo = JSON.stringify({ name: "the host", caps: {}, restarts: 0, config: {} });
  const { written } = new TextEncoder().encodeInto(bootInfo, new Uint8Array(buffer, WINDOW_START));
  new Int32Array(buffer)[At.bootInfoBytes] = written;
  const refuse = (): never => {
    throw new Error("this needs the SOS kernel: start the program with `sos run`");
  };
  return {
    buffer,
    compiler: new Proxy({} as Port["compiler"], { get: () => refuse }),
    shared: refuse,
    fence: refuse,
    enter: refuse,
    now: refuse,
    bootDate: refuse,
    loop: refuse,
    fail: refuse,
    onUncaught: refuse,
    format: refuse,
    inspect: refuse,
    is: refuse,
    onRejection: refuse,
    getAsyncContext: refuse,
    setAsyncContext: refuse,
    heapUsed: refuse,
    randomWord: refuse,
  };
}

/** The worker's bootstrap leaves it under `PORT_KEY`. */
export const port: Port = Reflect.get(globalThis, Symbol.for("sos.port")) ?? portOnTheHost();
