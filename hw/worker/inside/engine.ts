// What the bootstrap needs from Deno, captured before the globals are taken away.
//
// Guest code shares this realm and may patch any prototype. So the files of this folder call only
// captured functions on anything that the guest must not get hold of, and never pass it on.

interface Internals {
  core: {
    runNextTicks(): void;
    createSystemTimer(callback: () => void, milliseconds: number, keepsAlive: boolean): void;
    evalContext(source: string, name: string): [unknown, { thrown: unknown } | null];
    isAnyArrayBuffer(value: unknown): boolean;
    memoryUsage(): { heapUsed: number; external: number };
    setUnhandledPromiseRejectionHandler(
      handler: (promise: unknown, reason: unknown) => boolean,
    ): void;
  };
  inspectArgs(values: readonly unknown[], options: object): string;
}

const deno = Deno as unknown as { internal: symbol } & Record<symbol, Internals>;
const internals = deno[deno.internal]!;
const { evalContext } = internals.core;
const closeWorker = globalThis.close;

export const { isAnyArrayBuffer, memoryUsage, setUnhandledPromiseRejectionHandler } =
  internals.core;

/** Runs the microtasks, then reports unhandled rejections. About 30 ns when there are none. */
export const drainMicrotasks: () => void = internals.core.runNextTicks;

/** The host's clock in milliseconds. */
export const hostClock: () => number = performance.now.bind(performance);

/** The host's date in milliseconds. */
export const hostDate: () => number = Date.now;

/** Calls `task` outside any microtask: inside one, V8 ignores a request to run the others. */
export function runAsTask(task: () => void): void {
  internals.core.createSystemTimer(task, 0, true);
}

/** Evaluates a classic script. Stack frames in it carry `name`, which must be a URL. */
export function evaluate(source: string, name: string): unknown {
  const [result, error] = evalContext(source, name);
  if (error !== null) throw error.thrown;
  return result;
}

export function format(values: readonly unknown[]): string {
  return internals.inspectArgs(values, { __proto__: null, colors: false });
}

/** Ends the host thread. No `catch` or `finally` of the guest runs. */
export function endThread(): never {
  closeWorker();
  while (true); // V8 notices the termination at a loop's back edge.
}
