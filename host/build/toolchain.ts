// Runs the bundler and the other build tools in a thread of their own.
//
// They are large and slow to load. There they do not hold up a running machine, a warm boot never
// loads them, and their memory goes back to the host when the work is done.

import { BuildError } from "./errors.ts";
import type { Jobs } from "./toolchain_worker.ts";

export interface Job {
  id: number;
  name: keyof Jobs;
  values: unknown[];
}

export interface Answer {
  id: number;
  value?: unknown;
  error?: { message: string; inProgram: boolean };
}

export class Toolchain {
  /** Told how many of the images that have been asked for are built, whenever that changes. */
  static onProgress: ((done: number, total: number) => void) | undefined;
  static #shared: Toolchain | undefined;
  #worker: Worker | undefined;
  #users = 0;
  #nextId = 0;
  readonly #images = { done: 0, total: 0 };
  readonly #pending = new Map<number, PromiseWithResolvers<unknown>>();

  /** Calls `work` with the tools. Their thread starts when needed and ends with its last user. */
  static async use<T>(work: (tools: Toolchain) => Promise<T>): Promise<T> {
    const tools = Toolchain.#shared ??= new Toolchain();
    tools.#users++;
    try {
      return await work(tools);
    } finally {
      if (--tools.#users === 0) {
        Toolchain.#shared = undefined;
        if (tools.#worker !== undefined) await tools.run("stop");
        tools.#worker?.terminate();
      }
    }
  }

  run<Name extends keyof Jobs>(
    name: Name,
    ...values: Parameters<Jobs[Name]>
  ): ReturnType<Jobs[Name]> {
    const id = this.#nextId++;
    const answer = Promise.withResolvers<unknown>();
    this.#pending.set(id, answer);
    if (name === "bundle") this.#report(answer.promise);
    (this.#worker ??= this.#start()).postMessage({ id, name, values } satisfies Job);
    return answer.promise as ReturnType<Jobs[Name]>;
  }

  #report(building: Promise<unknown>): void {
    const images = this.#images;
    const finished = (): void => {
      images.done++;
      Toolchain.onProgress?.(images.done, images.total);
    };
    images.total++;
    Toolchain.onProgress?.(images.done, images.total);
    building.then(finished, finished);
  }

  #start(): Worker {
    const worker = new Worker(new URL("./toolchain_worker.ts", import.meta.url), {
      type: "module",
    });
    worker.onmessage = ({ data }: MessageEvent<Answer>) => this.#settle(data);
    worker.onerror = (event) => {
      event.preventDefault();
      worker.terminate();
      this.#worker = undefined;
      const error = { message: event.message, inProgram: false };
      for (const id of this.#pending.keys()) this.#settle({ id, error });
    };
    return worker;
  }

  #settle({ id, value, error }: Answer): void {
    const answer = this.#pending.get(id);
    this.#pending.delete(id);
    if (error === undefined) answer?.resolve(value);
    else if (error.inProgram) answer?.reject(new BuildError(error.message));
    else answer?.reject(new Error(`the TypeScript build tools failed: ${error.message}`));
  }
}
