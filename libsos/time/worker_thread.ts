// Threads that are workers. Making one takes the `workerControl` of a server that manages priorities.

import type { BootInfo } from "../abi/boot_info.ts";
import type { CapPointer } from "../abi/buffer.ts";
import { Thread } from "../abi/objects.ts";
import { capability } from "../ipc/boot.ts";
import { connect } from "../ipc/client.ts";
import { json } from "../ipc/objects.ts";
import { signal } from "../ipc/syscall.ts";
import type { Kit } from "./kit.ts";
import { KitThread, type ThreadOptions } from "./thread.ts";

const HEAP_LIMIT = 256 << 20;
const IPC_MEMORY_PAGES = 4;

export interface WorkerOptions extends ThreadOptions {
  /** What the worker finds with `capability(name)`. */
  caps?: Record<string, CapPointer>;
  /** The size of its `retained` memory, which a restart keeps. */
  retainedBytes?: number;
  heapLimit?: number;
}

/** A worker that runs the machine's image `image`. The argument of `start` is its `boot.config`. */
export function workerThread<Config = unknown>(
  kit: Kit,
  image: string,
  options: WorkerOptions,
): KitThread<Config> {
  const { name = image, retainedBytes = 0, heapLimit = HEAP_LIMIT } = options;
  const control = capability("workerControl");
  const ipcMemory = kit.make("untyped", IPC_MEMORY_PAGES);
  let restarts = 0;
  return new KitThread<Config>(kit, { ...options, name }, (thread, config) => {
    const caps = { ...options.caps, ipcMemory, self: thread.cap, ended: thread.ended };
    const bootInfo = json({ name, caps, restarts: restarts++, config } satisfies BootInfo);
    thread.control.startWorker({ control, image, bootInfo, heapLimit, retainedBytes });
  });
}

/** Ends the calling worker, which `workerThread` made, and lets its maker's `join` return. */
export function endThread(): never {
  signal(capability("ended"));
  while (true) connect(Thread, capability("self")).suspend();
}
