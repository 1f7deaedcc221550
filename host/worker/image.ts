// What a worker runs, and what it finds there: the contract between the build and the bootstrap.

/** A bundled and metered program. Only host/build makes one. */
export interface WorkerImage {
  readonly name: string;
  /** The body of a strict async function. It holds no `import`, and every loop counts steps. */
  readonly code: string;
  /** The files that `mappings` refers to, as a stack trace should name them. */
  readonly sources: readonly string[];
  /** From positions in `code` to positions in `sources`, encoded as in a source map. */
  readonly mappings: string;
  /** False for a guest's program, whose built-ins get guards that cost some speed. */
  readonly trusted: boolean;
}

/** What V8 had compiled of an image, once a thread had run it for so many turns. */
export interface Bytecode {
  readonly bytes: Uint8Array;
  readonly turns: number;
}

/** How many lines `scriptOf` puts before the image's code. */
export const HEADER_LINES = 1;

/** The script whose value is the image's function. */
export function scriptOf({ code }: WorkerImage): string {
  return `(async function () { "use strict";\n${code}\n})`;
}

/** The name of a worker that runs a trusted image. Any other is made ready for a guest's. */
export const TRUSTED_WORKER = "sos trusted";

/** Names that start so belong to the meter. The build refuses a program that uses one. */
export const RESERVED_PREFIX = "__sos_";
/** An Int32Array whose first element is the number of steps left before the next check. */
export const STEPS_NAME = `${RESERVED_PREFIX}steps`;
/** The function that metered code calls when that number falls below zero. */
export const REFILL_NAME = `${RESERVED_PREFIX}refill`;

/** What one metered step (a function entry or a turn of a loop) costs under the virtual clock. */
export const STEP_NANOSECONDS = 10;

/** The key of the global through which a program reaches its `Port`. */
export const PORT_KEY = "sos.port";

/** A program's only way out of its worker. */
export interface Port {
  /** The buffer that this thread shares with the kernel. */
  readonly buffer: SharedArrayBuffer;
  /** Enters the kernel, and returns when the thread is resumed. */
  enter(): void;
  /** The machine's time in nanoseconds. */
  now(): number;
  /**
   * Once the module's evaluation yields, calls `turn` for ever, and runs all microtasks between
   * turns. A later call replaces the turn.
   */
  loop(turn: () => void): void;
  /** Stops the thread for good, with a reason for the kernel. */
  fail(reason: string): never;
  /** Gives `report` the text of an uncaught error. The thread fails if `report` returns. */
  onUncaught(report: (text: string) => void): void;
  /** Formats values as `console.log` does, without colour. */
  format(values: readonly unknown[]): string;
  /** Describes one value as `Deno.inspect` does. */
  inspect(value: unknown, options: object): string;
  /** Answers what only the engine knows, such as "Proxy" or "Promise": a name of `util.types`. */
  is(kind: string, value: unknown): boolean;
  /** Offers `handle` each rejection that nothing caught. Those that it declines are uncaught. */
  onRejection(handle: (reason: unknown, promise: unknown) => boolean): void;
  /** A value that the engine carries from an `await` or a `then` to the code that follows it. */
  getAsyncContext(): unknown;
  setAsyncContext(context: unknown): void;
  /** The bytes in use on the heap. Under the virtual clock it is 0, so that runs repeat. */
  heapUsed(): number;
  /** For a server, which has no `getrandom`. Under the virtual clock it repeats from run to run. */
  randomWord(): number;
}
