// What a worker runs, and what it finds there: the contract between the build and the bootstrap.

import type { Compiler, Format, Main } from "../../libsos/loader/contract.ts";

/**
 * A bundle of SOS's own code, metered. Only host/build makes one. A user's code is never part of
 * `code`: the image then holds the loader, and names the module to load.
 */
export interface WorkerImage {
  readonly name: string;
  /** The body of a strict async function. It holds no `import`, and every loop counts steps. */
  readonly code: string;
  /** The files that `mappings` refers to, as a stack trace should name them. */
  readonly sources: readonly string[];
  /** From `code` without its meter to `sources`, encoded as in a source map. */
  readonly mappings: string;
  /** Whether `code` may be run up to its `await` of `LAUNCHED` before it has a machine. */
  readonly hasPrelude?: boolean;
  /** False for a guest's program, whose built-ins get guards that cost some speed. */
  readonly trusted: boolean;
  /** Set for the program of a sandbox's guests, whose worker may run it again. */
  readonly guest?: true;
  /** For an image that is not trusted: what V8 compiles of it, made where no program has run. */
  readonly bytecode?: Uint8Array;
  readonly main?: Main;
  /** Where `main` is, if that is a file of the host. */
  readonly project?: Project;
}

/** The modules of a server or a program from a system's description. */
export interface Project {
  /** An import that is computed at run time may reach the source files in this host folder. */
  readonly root: string;
  /** By path, all that the main module was seen to import when the image was built. */
  readonly modules: Record<string, Translation>;
  /** Where each of those imports led, by its `requestKey`. */
  readonly found: Record<string, string>;
}

export function requestKey(specifier: string, importer: string, kind: string): string {
  return `${importer}\0${kind}\0${specifier}`;
}

/** One source file as metered JavaScript. It depends on the file's text and dialect alone. */
export interface Translation {
  readonly kind: "translation";
  readonly format: Format;
  readonly code: string;
  /** From `code` without its meter to the source. Empty if the two are the same. */
  readonly mappings: string;
  /** Its `Outline`, in JSON. */
  readonly outline: string;
  readonly usesWith: boolean;
  readonly usesMeta: boolean;
}

export type Outcome =
  | Translation
  /** The message goes on from the file's name, as in `:3:12: Unexpected ";"`. */
  | { readonly kind: "fault"; readonly message: string }
  /** It has a decorator or a namespace, and must go through esbuild first. */
  | { readonly kind: "needs lowering" };

/**
 * The global `translate` that the translator's image defines. `dialect` is in JSON. The last two
 * are what esbuild made of a text that needed lowering.
 */
export type Translate = (
  text: string,
  dialect: string,
  code?: string,
  mappings?: string,
) => Outcome;

/** What V8 had compiled of an image, once a thread had run it for so many turns. */
export interface Bytecode {
  readonly bytes: Uint8Array;
  readonly turns: number;
}

/** How many lines `scriptOf` puts before the image's code. */
export const HEADER_LINES = 1;

/** The parameter of an image's function. For one with a prelude it is a promise. */
export const LAUNCHED = "sosLaunched";

/** The script whose value is the image's function. */
export function scriptOf({ code }: Pick<WorkerImage, "code">): string {
  return `(async function (${LAUNCHED}) { "use strict";\n${code}\n})`;
}

/** The name of a worker that runs a trusted image. Any other is made ready for a guest's. */
export const TRUSTED_WORKER = "sos trusted";

/** What one metered step (a function entry or a turn of a loop) costs under the virtual clock. */
export const STEP_NANOSECONDS = 10;

/** The key of the global through which a program reaches its `Port`. */
export const PORT_KEY = "sos.port";

/** What a worker that is used again is told of its next guest. */
export interface Relaunch {
  buffer: SharedArrayBuffer;
  heapLimit: number;
}

/** What only the program of a sandbox's guests has. See inside/reuse.ts. */
export interface GuestPort {
  /** Whether no other guest has run in this worker. */
  isFirst(): boolean;
  /**
   * Says, once, that the guest's own code runs from the next turn on. Its memory counts from here.
   * After `lifetime` milliseconds of the host's time the thread ends, even inside a built-in.
   */
  begin(lifetime: number | undefined): void;
  /** Has `last` run in place of the next turn. It must make a call that ends the process. */
  retire(last: () => void): void;
  /** The two halves of `structuredClone`. */
  serialize(value: unknown): Uint8Array;
  deserialize(bytes: Uint8Array): unknown;
}

/** A program's only way out of its worker. */
export interface Port {
  /** The buffer that this thread shares with the kernel. */
  readonly buffer: SharedArrayBuffer;
  /** Meters and compiles source text. It is for libsos/loader. */
  readonly compiler: Compiler;
  readonly guest?: GuestPort | undefined;
  /** Memory that the system's description has it share with another worker. */
  shared(name: string): SharedArrayBuffer | undefined;
  /** Other workers see its accesses to shared memory before this ahead of those after it. */
  fence(): void;
  /** Enters the kernel, and returns when the thread is resumed. */
  enter(): void;
  /** The machine's time in nanoseconds. */
  now(): number;
  /** The date at which that time was 0, in milliseconds since 1970. */
  bootDate(): number;
  /**
   * Once the module's evaluation yields, calls `turn` for ever, and runs all microtasks between
   * turns. A later call replaces the turn.
   */
  loop(turn: () => void): void;
  /** Stops the thread for good, with a reason for the kernel. */
  fail(reason: string): never;
  /** Gives `report` an uncaught error and its text. The thread fails if `report` returns. */
  onUncaught(report: (text: string, thrown: unknown) => void): void;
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
