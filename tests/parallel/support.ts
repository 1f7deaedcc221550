// @ts-nocheck: for tests, written without types
// The real kernel under the host's clock, with real workers. Its invariants are checked at each step.

import { signal } from "../../kernel/ipc/notification.ts";
import { Syscall, WINDOW_START } from "../../libsos/abi/buffer.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { bareWorker } from "../support/bare_worker.ts";
import { Rig } from "../support/kernel_rig.ts";

const PATIENCE_MILLISECONDS = 120_000;

export async function until(isDone) {
  const deadline = performance.now() + PATIENCE_MILLISECONDS;
  while (!await isDone()) {
    if (performance.now() > deadline) throw new Error(`it never held that ${isDone}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

/** The test acts through the first thread, which has the highest priority on core 0. */
export class LiveRig extends Rig {
  #workers = [];
  #orders = [];
  #bell;
  #running;

  constructor(cores) {
    super({ cores, virtual: false });
    this.#running = this.run((self) => this.#obey(self), Infinity);
  }

  *#obey(self) {
    const bell = yield* self.retype("notification");
    this.#bell = this.object(bell);
    for (;;) {
      while (this.#orders.length === 0) yield* self.syscall(Syscall.receive, 0, bell);
      const { body, resolve } = this.#orders.shift();
      if (!body) return resolve();
      resolve(yield* body(self));
    }
  }

  /** Has the first thread run the generator function `body`. */
  act(body) {
    const done = new Promise((resolve) => this.#orders.push({ body, resolve }));
    this.kernel.inject(() => this.#bell && signal(this.kernel, this.#bell, 1));
    return Promise.race([done, this.#running]);
  }

  invoke(...call) {
    return this.act((self) => self.invoke(...call));
  }

  /** A suspended thread that runs `source`. It and the test share the integers `words`. */
  async worker(source, terms) {
    const bare = await bareWorker(
      `const words = new Int32Array(port.buffer, ${WINDOW_START}); ${source}`,
    );
    this.#workers.push(bare);
    const made = await this.act((self) => self.spawn(undefined, terms));
    const { buffer, thread: worker } = bare;
    made.object.buffer = { bytes: new Uint8Array(buffer), halves: new Int32Array(buffer) };
    made.object.worker = worker;
    const tell = (method) => this.invoke(Objects.Thread, made.thread, method);
    return { ...made, worker, tell, words: new Int32Array(buffer, WINDOW_START) };
  }

  async [Symbol.asyncDispose]() {
    try {
      await this.act(undefined);
      await this.#running;
    } finally {
      for (const bare of this.#workers) bare[Symbol.dispose]();
    }
  }
}
