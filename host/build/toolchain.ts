// Runs the compiler and the bundler in a thread of their own.
//
// They are large and slow to load. There they do not hold up a running machine, a warm boot never
// loads them, and their memory goes back to the host when the work is done.

import type { Linked, LinkRequest } from "./link.ts";
import { BuildError, type Module, type Source } from "./module.ts";

type Work =
  | { kind: "compile"; source: Source }
  | { kind: "link"; request: LinkRequest }
  | { kind: "stop" };
export type Job = Work & { id: number };

export interface Answer {
  id: number;
  value?: unknown;
  error?: { message: string; inProgram: boolean };
}

export class Toolchain {
  static #shared: Toolchain | undefined;
  #worker: Worker | undefined;
  #users = 0;
  #nextId = 0;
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
        if (tools.#worker !== undefined) await tools.#ask({ kind: "stop" });
        tools.#worker?.terminate();
      }
    }
  }

  compile(source: Source): Promise<Module> {
    return this.#ask({ kind: "compile", source }) as Promise<Module>;
  }

  link(request: LinkRequest): Promise<Linked> {
    return this.#ask({ kind: "link", request }) as Promise<Linked>;
  }

  #ask(work: Work): Promise<unknown> {
    const id = this.#nextId++;
    const answer = Promise.withResolvers<unknown>();
    this.#pending.set(id, answer);
    (this.#worker ??= this.#start()).postMessage({ ...work, id } satisfies Job);
    return answer.promise;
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
