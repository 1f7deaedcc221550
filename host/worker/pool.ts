// Starts worker threads, each in a Deno worker with no permissions and a bounded heap.
//
// `new Worker` blocks its caller for some 25 ms. It is called here all the same: a worker that
// another worker makes waits 500 ms, twice, inside Deno 2.9.

import { bootstrap } from "../build/mod.ts";
import { answer } from "../build/service.ts";
import { checkDeno } from "../deno.ts";
import { type Created, withThreadId } from "./affinity.ts";
import { createControl, Word, wordsOf } from "./control.ts";
import { HostWorker } from "./host_worker.ts";
import { type Bytecode, type Relaunch, TRUSTED_WORKER, type WorkerImage } from "./image.ts";
import type { Launch, Preparation } from "./inside/main.ts";
import type { Inspection } from "./inspection.ts";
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
  /** Memory that it shares with other workers, by name. */
  shared?: Record<string, SharedArrayBuffer>;
  /** What the machine calls the image. */
  name?: string;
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

/** A guest's worker suits any later guest whose limit is up to this. */
const USUAL_GUEST_LIMIT = 128 * MEBIBYTE;
const MAX_FREE_WORKERS = 4;
/** A worker that has not said by then whether it is free has ended, or is stuck. */
const MAX_CHECK_MILLISECONDS = 500;

/** A server's garbage dies young. Left alone, V8 lets a busy one's grow to some 60 MB. */
const SERVER_NURSERY = { maxYoungGenerationSizeMb: 6 };

/**
 * Deno gives `resourceLimits` to node:worker_threads alone, whose workers keep their parent's
 * permissions and take twice as long to start. Both kinds are made by one operation, which reads
 * its options through the prototype chain. Without the limit a full heap aborts the process.
 */
function createWorker(heapLimit: number, trusted: boolean, tag: string = ""): Created {
  const maxOldGenerationSizeMb = Math.ceil((heapLimit + HEADROOM) / MEBIBYTE);
  Object.defineProperty(Object.prototype, "resourceLimits", {
    value: { maxOldGenerationSizeMb, ...trusted && SERVER_NURSERY },
    configurable: true,
  });
  try {
    return withThreadId(() =>
      new Worker(new URL("./start.ts", import.meta.url) + (tag && `#${tag}`), {
        type: "module",
        name: trusted ? TRUSTED_WORKER : "sos guest",
        deno: { permissions: "none" },
      })
    );
  } finally {
    Reflect.deleteProperty(Object.prototype, "resourceLimits");
  }
}

/** A worker, and what it keeps from one guest of a sandbox to the next. */
interface Thread extends Created {
  control: SharedArrayBuffer;
  image: WorkerImage;
  /** The `heapLimit` that V8's own limit was set for. */
  suits: number;
  /** Only a guest's worker has one. On it the worker says whether it can run another. */
  channel: MessagePort | undefined;
}

/** Owns the workers of one machine. Only those of a sandbox's guests are used again. */
export class WorkerPool {
  readonly #spare: Created[] = [];
  /** Spare workers that have been given an image. */
  readonly #prepared = new Map<WorkerImage, Thread>();
  /** By the buffer that each shares with the kernel. */
  readonly #live = new Map<ArrayBufferLike, HostWorker>();
  /** Workers whose guests have retired: those that are free, and those that are checking. */
  readonly #free: Thread[] = [];
  readonly #checking = new Map<Thread, { done: Promise<void>; giveUp(): void }>();
  /** The code of each image that has had a worker offer its bytecode. */
  readonly #offered = new Set<string>();
  #disposed = false;
  /** Set by a debugger, which is then offered each worker that starts. */
  inspect: ((image: WorkerImage, name: string) => Inspection | undefined) | undefined;

  constructor(private readonly options: { reuse?: boolean } = {}) {}

  /** Makes sure that `count` workers for trusted images are starting, ahead of `start`. */
  prewarm(count: number): void {
    checkDeno();
    while (!this.#disposed && this.#spare.length < count) {
      this.#spare.push(createWorker(USUAL_HEAP_LIMIT, true));
    }
  }

  /** Has a worker load a trusted image, ahead of the next `start` of it. */
  async prepare(image: WorkerImage, bytecode: Bytecode | undefined): Promise<void> {
    const script = await bootstrap();
    if (this.#disposed || this.inspect || this.#prepared.has(image)) return;
    const thread = this.#newThread(image, USUAL_HEAP_LIMIT, undefined);
    this.#prepared.set(image, thread);
    load(thread, script, bytecode);
  }

  isPrepared(image: WorkerImage): boolean {
    return this.#prepared.has(image);
  }

  /** Resolves when `image` is compiled and parked before its first line, or has failed. */
  async start(image: WorkerImage, options: StartOptions): Promise<HostWorker> {
    const { buffer, heapLimit, epoch, seed = 0, shared = {} } = options;
    const suits = image.guest ? Math.max(heapLimit, USUAL_GUEST_LIMIT) : heapLimit;
    const script = await bootstrap();
    const used = image.guest ? await this.#takeFree(image, suits) : undefined;
    if (this.#disposed) {
      if (used) end(used);
      const stillborn = new HostWorker(createControl(), { isServer: false, release() {} });
      stillborn.kill("the machine is off");
      return stillborn;
    }
    const inspection = this.inspect?.(image, options.name ?? image.name);
    // What V8 compiles for a debugger is of no use to other runs.
    const { bytecode, keep }: Partial<StartOptions> = inspection ? {} : options;
    const prepared = this.#takePrepared(image, suits);
    const thread = used ?? prepared ?? this.#newThread(image, suits, inspection);
    const { worker, control } = thread;
    const handle = new HostWorker(control, {
      isServer: image.trusted,
      release: (retired) => {
        if (this.#live.get(buffer) === handle) this.#live.delete(buffer);
        if (retired && this.options.reuse && !this.#disposed) this.#awaitFree(thread);
        else end(thread);
        inspection?.onEnd();
      },
    }, thread.id);
    inspection?.onStart(handle, buffer);
    this.#live.get(buffer)?.kill();
    this.#live.set(buffer, handle);
    worker.onerror = (event) => {
      event.preventDefault();
      // Nothing but V8's heap limit terminates a worker's execution unasked.
      const full = event.message.includes("execution terminated");
      handle.kill(full ? "out of memory: one call of a built-in filled the heap" : event.message);
    };
    worker.onmessage = ({ data }: MessageEvent<Bytecode | Question>) => {
      if ("question" in data) answer(data, image, inspection);
      else if (image.trusted) keep?.(data);
    };
    if (used) {
      wordsOf(control).fill(0);
      used.channel!.postMessage({ buffer, heapLimit } satisfies Relaunch);
    } else {
      const { port1, port2: channel } = image.guest ? new MessageChannel() : {};
      thread.channel = port1;
      const offersBytecode = keep !== undefined && image.trusted && !this.#offered.has(image.code);
      if (offersBytecode) this.#offered.add(image.code);
      const launch: Launch = { buffer, heapLimit, epoch, seed, shared, channel, offersBytecode };
      if (!prepared) load(thread, script, bytecode);
      worker.postMessage(launch, channel ? [channel] : []);
    }
    await handle.stopped();
    return handle;
  }

  /** The running worker that shares this buffer with the kernel. */
  workerOn(buffer: ArrayBufferLike): HostWorker | undefined {
    return this.#live.get(buffer);
  }

  /** Ends every worker. */
  dispose(): void {
    this.#disposed = true;
    for (const { worker } of this.#spare.splice(0)) worker.terminate();
    for (const handle of this.#live.values()) handle.kill();
    for (const { giveUp } of this.#checking.values()) giveUp();
    this.#free.splice(0).forEach(end);
    this.#prepared.forEach(end);
    this.#prepared.clear();
  }

  #newThread(image: WorkerImage, suits: number, inspection: Inspection | undefined): Thread {
    const suitsSpare = !inspection && image.trusted && suits <= USUAL_HEAP_LIMIT;
    const created = (suitsSpare ? this.#spare.shift() : undefined) ??
      createWorker(suits, image.trusted, inspection?.tag);
    const control = createControl();
    wordsOf(control)[Word.inspected] = inspection ? 1 : 0;
    return { ...created, control, image, suits, channel: undefined };
  }

  #takePrepared(image: WorkerImage, suits: number): Thread | undefined {
    const thread = this.#prepared.get(image);
    this.#prepared.delete(image);
    if (thread === undefined || suits <= thread.suits) return thread;
    end(thread);
    return undefined;
  }

  async #takeFree(image: WorkerImage, suits: number): Promise<Thread | undefined> {
    const fits = (thread: Thread): boolean => thread.image === image && thread.suits === suits;
    // A check takes far less time than a new worker.
    const checking = [...this.#checking].find(([thread]) => fits(thread));
    if (checking && !this.#free.some(fits)) await checking[1].done;
    const index = this.#free.findLastIndex(fits);
    return index < 0 ? undefined : this.#free.splice(index, 1)[0];
  }

  #awaitFree(thread: Thread): void {
    const { promise: done, resolve } = Promise.withResolvers<void>();
    const finish = (isFree: boolean): void => {
      clearTimeout(timer);
      this.#checking.delete(thread);
      if (!isFree) end(thread);
      else if (this.#free.push(thread) > MAX_FREE_WORKERS) end(this.#free.shift()!);
      resolve();
    };
    const giveUp = (): void => finish(false);
    const timer = setTimeout(giveUp, MAX_CHECK_MILLISECONDS);
    thread.channel!.onmessage = ({ data }: MessageEvent<boolean>) => finish(data);
    this.#checking.set(thread, { done, giveUp });
  }
}

function load({ worker, image, control }: Thread, script: string, bytecode?: Bytecode): void {
  worker.postMessage(script);
  worker.postMessage({ image, bytecode, control } satisfies Preparation);
}

function end({ worker, channel }: Thread): void {
  channel?.close();
  worker.terminate();
}
