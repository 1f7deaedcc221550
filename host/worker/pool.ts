// Starts worker threads, each in a Deno worker with no permissions and a bounded heap.
//
// `new Worker` blocks its caller for some 25 ms. It is called here all the same: a worker that
// another worker makes waits 500 ms, twice, inside Deno 2.9.

import { answer } from "../build/service.ts";
import { createControl } from "./control.ts";
import { HostWorker } from "./host_worker.ts";
import { type Bytecode, TRUSTED_WORKER, type WorkerImage } from "./image.ts";
import type { Launch } from "./inside/main.ts";
import type { Question } from "./questions.ts";

export interface StartOptions {
  /** The buffer that the thread shares with the kernel. */
  buffer: SharedArrayBuffer;
  /** The most bytes that its heap and its array buffers may hold together. */
  heapLimit: number;
  /** What `Date.now()` gives at machine time 0. By default the host's date, or 0 in virtual time. */
  epoch?: number;
  /** Seeds `Math.random` under the virtual clock. */
  seed?: number;
  /** For a trusted image: what an earlier run offered to `keep`. */
  bytecode?: Bytecode;
  keep?: (bytecode: Bytecode) => void;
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

/** A server's garbage dies young. Left alone, V8 lets a busy one's grow to some 60 MB. */
const SERVER_NURSERY = { maxYoungGenerationSizeMb: 6 };

/**
 * Deno gives `resourceLimits` to node:worker_threads alone, whose workers keep their parent's
 * permissions and take twice as long to start. Both kinds are made by one operation, which reads
 * its options through the prototype chain. Without the limit a full heap aborts the process.
 */
function createWorker(heapLimit: number, trusted: boolean): Worker {
  const maxOldGenerationSizeMb = Math.ceil((heapLimit + HEADROOM) / MEBIBYTE);
  Object.defineProperty(Object.prototype, "resourceLimits", {
    value: { maxOldGenerationSizeMb, ...trusted && SERVER_NURSERY },
    configurable: true,
  });
  try {
    return new Worker(new URL("./inside/main.ts", import.meta.url), {
      type: "module",
      name: trusted ? TRUSTED_WORKER : "sos guest",
      deno: { permissions: "none" },
    });
  } finally {
    Reflect.deleteProperty(Object.prototype, "resourceLimits");
  }
}

/** Owns the workers of one machine. A worker is never reused. */
export class WorkerPool {
  readonly #spare: Worker[] = [];
  readonly #live = new Set<HostWorker>();
  #disposed = false;

  /** Makes sure that `count` workers for trusted images are starting, ahead of `start`. */
  prewarm(count: number): void {
    while (!this.#disposed && this.#spare.length < count) {
      this.#spare.push(createWorker(USUAL_HEAP_LIMIT, true));
    }
  }

  /** Resolves when `image` is compiled and parked before its first line, or has failed. */
  async start(image: WorkerImage, options: StartOptions): Promise<HostWorker> {
    const control = createControl();
    if (this.#disposed) {
      const stillborn = new HostWorker(control, () => {});
      stillborn.kill("the machine is off");
      return stillborn;
    }
    const { buffer, heapLimit, epoch, seed = 0, bytecode, keep } = options;
    const suitsSpare = image.trusted && heapLimit <= USUAL_HEAP_LIMIT;
    const worker = (suitsSpare ? this.#spare.shift() : undefined) ??
      createWorker(heapLimit, image.trusted);
    const thread = new HostWorker(control, () => {
      this.#live.delete(thread);
      worker.terminate();
    });
    this.#live.add(thread);
    worker.onerror = (event) => {
      event.preventDefault();
      // Nothing but V8's heap limit terminates a worker's execution unasked.
      const full = event.message.includes("execution terminated");
      thread.kill(full ? "out of memory: one call of a built-in filled the heap" : event.message);
    };
    worker.onmessage = ({ data }: MessageEvent<Bytecode | Question>) => {
      if ("question" in data) answer(data, image);
      else if (image.trusted) keep?.(data);
    };
    const launch: Launch = { image, bytecode, control, buffer, heapLimit, epoch, seed };
    worker.postMessage(launch);
    await thread.stopped();
    return thread;
  }

  /** Ends every worker. */
  dispose(): void {
    this.#disposed = true;
    for (const worker of this.#spare.splice(0)) worker.terminate();
    for (const thread of this.#live) thread.kill();
  }
}
