// What the bootstrap needs from Deno, captured before the globals are taken away.
//
// Guest code shares this realm and may patch any prototype. So the files of this folder call only
// captured functions on anything that the guest must not get hold of, and never pass it on.

type Outcome = [result: unknown, error: { thrown: unknown } | null];

interface Internals {
  core: {
    runNextTicks(): void;
    createSystemTimer(callback: () => void, milliseconds: number, keepsAlive: boolean): void;
    evalContext(source: string, name: string): Outcome;
    getPromiseDetails(promise: Promise<unknown>): [state: number, result: unknown];
    serialize(value: unknown, options: object): Uint8Array;
    deserialize(bytes: Uint8Array, options: object): unknown;
    decode(bytes: Uint8Array): string;
    getAsyncContext(): unknown;
    setAsyncContext(context: unknown): void;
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
const { wait } = Atomics;
const NOBODY_WAKES = new Int32Array(new SharedArrayBuffer(4));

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

function unwrap(outcome: Outcome): unknown {
  if (outcome[1] !== null) throw outcome[1].thrown;
  return outcome[0];
}

/**
 * Evaluates a classic script. Its stack frames carry `name`, a URL. Deno may keep its bytecode under
 * that name for later runs, guarded by a hash that is too weak for a guest's code.
 */
export function evaluate(source: string, name: string): unknown {
  return unwrap(evalContext(source, name));
}

export function format(values: readonly unknown[]): string {
  return internals.inspectArgs(values, { __proto__: null, colors: false });
}

/** The two halves of `structuredClone`. Shared memory is refused. */
export function serialize(value: unknown): Uint8Array {
  return internals.core.serialize(value, { __proto__: null, forStorage: true });
}

export function deserialize(bytes: Uint8Array): unknown {
  return internals.core.deserialize(bytes, { __proto__: null, forStorage: true });
}

const denoInspect = Deno.inspect;

export function inspect(value: unknown, options: object): string {
  return denoInspect(value, options);
}

export const { decode, getAsyncContext, getPromiseDetails, setAsyncContext } = internals.core;

const KINDS = `AnyArrayBuffer ArgumentsObject ArrayBuffer ArrayBufferView AsyncFunction BigIntObject
  BooleanObject BoxedPrimitive DataView Date GeneratorFunction GeneratorObject Map MapIterator
  ModuleNamespaceObject NativeError NumberObject Promise Proxy RegExp Set SetIterator
  SharedArrayBuffer StringObject SymbolObject TypedArray WeakMap WeakSet`;
const typeTests: Record<string, (value: unknown) => boolean> = Object.create(null);
for (const kind of KINDS.split(/\s+/)) typeTests[kind] = Reflect.get(internals.core, `is${kind}`);

export function is(kind: string, value: unknown): boolean {
  const test = typeTests[kind];
  return test !== undefined && test(value);
}

const fillRandom = crypto.getRandomValues.bind(crypto);
const randomWords = new Uint32Array(1);

/** 32 bits from the host's secure generator. */
export function hostRandomWord(): number {
  fillRandom(randomWords);
  return randomWords[0]!;
}

/** Ends the host thread. No `catch` or `finally` of the guest runs. */
export function endThread(): never {
  closeWorker();
  // V8 notices the termination at a loop's back edge. Deno asks for none if the worker's parent has
  // ended meanwhile, as that of a test file can, and the thread must then at least not spin.
  for (let milliseconds = 0;; milliseconds = Infinity) wait(NOBODY_WAKES, 0, 0, milliseconds);
}
