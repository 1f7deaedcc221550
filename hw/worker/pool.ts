// Starts worker threads, each in a Deno worker with no permissions and a bounded heap.

import { createControl } from "./control.ts";
import { HostWorker } from "./host_worker.ts";
import type { WorkerImage } from "./image.ts";
import type { Death, Order } from "./nursery.ts";

export interface StartOptions {
  /** The buffer that the thread shares with the kernel. */
  buffer: SharedArrayBuffer;
  /** The most bytes that its heap and its array buffers may hold together. */
  heapLimit: number;
  /** What `Date.now()` gives at machine time 0. By default the host's date, or 0 in virtual time. */
  epoch?: number;
  /** Seeds `Math.random` under the virtual clock. */
  seed?: number;
}

/** Owns the workers of one machine. A worker is never reused. */
export class WorkerPool {
  readonly #live = new Map<number, HostWorker>();
  #nursery: Worker | undefined;
  #lastId = 0;
  /** Why no more workers can be started. */
  #closed: string | undefined;

  /** Makes sure that `count` workers are starting, so that `start` finds them ready. */
  prewarm(count: number): void {
    this.#order({ kind: "prewarm", count });
  }

  /** Resolves when `image` is compiled and parked before its first line, or has failed. */
  async start(image: WorkerImage, options: StartOptions): Promise<HostWorker> {
    const { buffer, heapLimit, epoch, seed = 0 } = options;
    const control = createControl();
    const id = ++this.#lastId;
    const thread = new HostWorker(control, () => {
      this.#live.delete(id);
      this.#order({ kind: "end", id });
    });
    this.#live.set(id, thread);
    this.#order({ kind: "start", id, launch: { image, control, buffer, heapLimit, epoch, seed } });
    if (this.#closed !== undefined) thread.kill(this.#closed);
    await thread.stopped();
    return thread;
  }

  /** Ends every worker. */
  dispose(): void {
    this.#close("the machine is off");
  }

  #close(reason: string): void {
    for (const thread of this.#live.values()) thread.kill(reason);
    if (this.#nursery !== undefined) this.#order({ kind: "close" });
    this.#closed ??= reason;
  }

  #order(order: Order): void {
    if (this.#closed === undefined) (this.#nursery ??= this.#openNursery()).postMessage(order);
  }

  #openNursery(): Worker {
    const nursery = new Worker(new URL("./nursery.ts", import.meta.url), { type: "module" });
    nursery.onmessage = ({ data }: MessageEvent<Death>) =>
      this.#live.get(data.id)?.kill(data.reason);
    nursery.onerror = (event) => {
      event.preventDefault();
      this.#close(`the host cannot start workers: ${event.message}`);
    };
    return nursery;
  }
}
