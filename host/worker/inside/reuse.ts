// Lets one worker run a sandbox's guests one after another, since a new worker takes far longer to
// start than most guests take to run.
//
// Each guest is a new process, with a new buffer and a new evaluation of the image. What guests
// have in common is the realm: the language's own objects, and the bootstrap. So a worker goes on
// only if its guest ended in an orderly way, and left all of that as it was. On any doubt it ends.
//
// The bootstrap must therefore never hand an object that outlives a guest, such as a constant
// regular expression, to a method that the guest may have patched. tests/sandbox looks for that.

import type { GuestPort } from "../image.ts";
import { RESERVED_PREFIX } from "../metered_text.ts";
import type { Core } from "./core.ts";
import * as engine from "./engine.ts";
import { replaceConstructor, replaceMethod } from "./lockdown.ts";
import type { MemoryLimit } from "./memory.ts";
import { RealmRecord } from "./realm.ts";
import { bare, compileScript, type Script } from "./vm.ts";

const { apply, construct } = Reflect;
const { ceil } = Math;
const { exec } = RegExp.prototype;

/** What guests may leave behind on the heap, garbage aside. */
const MAX_GROWTH_BYTES = 32 << 20;
const TASK_NAME = `${RESERVED_PREFIX}task`;
const MAX_LIFETIME = 2 ** 31 - 1;

/** From V8's own generator one guest could work out the numbers of the next. This is sfc32. */
function replaceRandom(): () => void {
  let a = 0, b = 0, c = 0, count = 0;
  const next = (): number => {
    const result = (a + b | 0) + (count = count + 1 | 0) | 0;
    a = b ^ b >>> 9;
    b = c + (c << 3) | 0;
    c = (c << 21 | c >>> 11) + result | 0;
    return result >>> 0;
  };
  replaceMethod(Math, "random", () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53);
  return () => {
    a = engine.hostRandomWord();
    b = engine.hostRandomWord();
    c = engine.hostRandomWord();
    count = engine.hostRandomWord();
  };
}

export class Reuse {
  /** What a guest gets, as `port.guest`. */
  readonly forProgram: GuestPort = Object.freeze(
    {
      isFirst: () => this.#isFirst,
      begin: (lifetime) => {
        if (this.#begun) return;
        this.#begun = true;
        this.#lifetime = lifetime;
        this.memory.rebase();
      },
      retire: (last) => void (this.#last ??= last),
      serialize: (value) => engine.serialize(value),
      deserialize: (bytes) => engine.deserialize(bytes),
    } satisfies GuestPort,
  );

  readonly #reseed = replaceRandom();
  readonly #timedTask: Script;
  #task: (() => void) | undefined;
  #record: RealmRecord | undefined;
  /** Set once a guest has used something whose effects the record does not show. */
  #spoiled = false;
  #firstHeap = 0;
  #isFirst = true;
  #begun = false;
  #lifetime: number | undefined;
  #last: (() => void) | undefined;

  constructor(private readonly core: Core, private readonly memory: MemoryLimit) {
    // Its callbacks would run between two guests.
    const Registry = FinalizationRegistry;
    replaceConstructor("FinalizationRegistry", (values, target) => {
      this.#spoiled = true;
      return construct(Registry, values, target);
    });
    // Deno hands the default of its options, which it keeps, to the methods of arrays.
    const clone = structuredClone;
    replaceMethod(globalThis, "structuredClone", (_, values) => {
      this.#spoiled = true;
      return apply(clone, undefined, values);
    });
    const global = globalThis as { task?: () => void };
    global.task = () => this.#task!();
    engine.evaluate(`const ${TASK_NAME} = task;`, "sos:task");
    delete global.task;
    this.#timedTask = compileScript(`${TASK_NAME}()`, "sos:timed");
  }

  /** Runs one guest, whose `main` has not been called, and returns when it has retired. */
  run(main: () => unknown, turn: () => void): void {
    this.#record ??= new RealmRecord();
    this.#reseed();
    const runUntil = (done: () => boolean): void => {
      for (engine.drainMicrotasks(); !done(); engine.drainMicrotasks()) turn();
    };
    const untilRetired = (): void => runUntil(() => this.#last !== undefined);
    main();
    runUntil(() => this.#begun || this.#last !== undefined);
    if (this.#isFirst) this.#firstHeap = this.memory.baseline;
    if (this.#lifetime === undefined) untilRetired();
    else {
      // Of all the ways to stop a thread, only this time limit reaches into a built-in.
      this.#task = untilRetired;
      const timeout = this.#lifetime < MAX_LIFETIME ? ceil(this.#lifetime) : MAX_LIFETIME;
      this.#timedTask.runInThisContext(bare({ timeout, displayErrors: false }));
    }
    this.memory.check();
    this.core.retire(this.#last!);
  }

  /** Clears what the last guest has left. False if the worker must not run another. */
  clear(): boolean {
    // Any code of the guest's that is still due meets the meter here, and ends the thread.
    engine.drainMicrotasks();
    if (this.#spoiled || !this.#record!.restore()) return false;
    engine.setAsyncContext(undefined);
    apply(exec, /(?:)/, [""]); // RegExp.$1 and its like remember the last match.
    this.#isFirst = this.#begun = false;
    this.#lifetime = this.#last = this.#task = undefined;
    return this.memory.fits(this.#firstHeap + MAX_GROWTH_BYTES);
  }
}
