// The thread that makes a machine's workers, and ends them. See pool.ts.
//
// `new Worker` blocks its caller for some 25 ms. Here that holds up neither the kernel nor a boot.

import { Word, wordsOf } from "./control.ts";
import { runAsTask } from "./inside/engine.ts";
import type { Launch } from "./inside/main.ts";

export type Order =
  | { kind: "prewarm"; count: number }
  | { kind: "start"; id: number; launch: Launch }
  | { kind: "end"; id: number }
  | { kind: "close" };

/** The only news from the nursery: a worker has died without saying so. */
export interface Death {
  id: number;
  reason: string;
}

const MEBIBYTE = 2 ** 20;

/**
 * The meter enforces `heapLimit`. V8's own limit is for a single built-in that allocates without
 * end, and lies this far above: V8 aborts the process if one object, which may be as large as
 * this, does not fit.
 */
const HEADROOM = 1024 * MEBIBYTE;

/** Spare workers are made before their limit is known, and suit any limit up to this. */
const USUAL_HEAP_LIMIT = 512 * MEBIBYTE;

/** How long a close waits for a worker that may be stuck in a built-in. */
const PATIENCE_MILLISECONDS = 2000;

const pool = globalThis as unknown as Worker;
const spare: Worker[] = [];
/** How many more starts are expected. */
let expected = 0;
const live = new Map<number, { worker: Worker; words: Int32Array }>();
/** The control words of workers that were told to end. */
let ending: Int32Array[] = [];

const isAlive = (words: Int32Array): boolean => Atomics.load(words, Word.alive) !== 0;

/**
 * Deno gives `resourceLimits` to node:worker_threads alone, whose workers keep their parent's
 * permissions and take twice as long to start. Both kinds are made by one operation, which reads
 * its options through the prototype chain. Without the limit a full heap aborts the process.
 */
function createWorker(heapLimit: number): Worker {
  const maxOldGenerationSizeMb = Math.ceil((heapLimit + HEADROOM) / MEBIBYTE);
  Object.defineProperty(Object.prototype, "resourceLimits", {
    value: { maxOldGenerationSizeMb },
    configurable: true,
  });
  try {
    return new Worker(new URL("./inside/main.ts", import.meta.url), {
      type: "module",
      name: "sos",
      deno: { permissions: "none" },
    });
  } finally {
    Reflect.deleteProperty(Object.prototype, "resourceLimits");
  }
}

/**
 * One at a time, so that an order need not wait for them all. `setTimeout` would first load much of
 * Deno's Node library, which takes longer than a worker does.
 */
function addSpares(): void {
  if (spare.length >= expected) return;
  spare.push(createWorker(USUAL_HEAP_LIMIT));
  runAsTask(addSpares);
}

function start(id: number, launch: Launch): void {
  const { heapLimit } = launch;
  expected--;
  const worker = (heapLimit <= USUAL_HEAP_LIMIT ? spare.shift() : undefined) ??
    createWorker(heapLimit);
  const words = wordsOf(launch.control);
  live.set(id, { worker, words });
  worker.onerror = (event) => {
    event.preventDefault();
    words[Word.alive] = 0;
    // Nothing but V8's heap limit terminates a worker's execution unasked.
    const full = event.message.includes("execution terminated");
    const reason = full ? "out of memory: one call of a built-in filled the heap" : event.message;
    pool.postMessage({ id, reason } satisfies Death);
  };
  worker.postMessage(launch);
}

function end(id: number): void {
  const { worker, words } = live.get(id)!;
  live.delete(id);
  worker.terminate();
  ending = [...ending, words].filter(isAlive);
}

/** A worker that runs code must end itself, and in Deno it can do so only while its parent lives. */
async function closeNursery(): Promise<void> {
  expected = 0;
  const deadline = performance.now() + PATIENCE_MILLISECONDS;
  while (ending.some(isAlive) && performance.now() < deadline) {
    await new Promise<void>(runAsTask);
  }
  close();
}

pool.onmessage = ({ data: order }: MessageEvent<Order>) => {
  if (order.kind === "start") start(order.id, order.launch);
  else if (order.kind === "end") end(order.id);
  else if (order.kind === "close") closeNursery();
  else {
    expected = order.count;
    addSpares();
  }
};
