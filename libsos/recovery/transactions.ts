// A user's retained state, and the rule that a call changes it completely or not at all.
//
// A *transaction* is the changes of one handler or one step. When it ends well, they are committed
// together with its answer. When it throws, the state is loaded again from the last commit.
//
// The difficulty is to know whose a change is. While a handler runs for the first time, up to its
// first `await`, every change is its own. After an `await` it runs as a microtask, and JavaScript
// does not say which. But microtasks run in order. So each such *loose* change queues a microtask
// that marks it *ripe*, and the handler's return queues the one that ends its transaction. That one
// finds its own changes ripe, and those of any handler that ran after it still unripe.

import { Errno, Failure } from "../abi/errno.ts";
import type { Caller } from "../ipc/caller.ts";
import { asFailure, Calls, replyOrThrow } from "./calls.ts";
import { LogFull } from "./log.ts";
import { ObjectStore } from "./object_store.ts";
import { Watcher } from "./watcher.ts";

export interface StateOptions<State> {
  /** Raise it when a field is renamed or changes its meaning. The default is 1. */
  version?: number;
  /** Makes the state from one that code of another version left. */
  // deno-lint-ignore no-explicit-any
  migrate?(old: any, oldVersion: number): State;
}

interface Root<State> {
  version: number;
  state: State;
}

/** Less than this would leave no room for an answer. */
const MIN_RETAINED_BYTES = 16 << 10;

export class Transactions<State extends object> {
  readonly state: State;
  /** Until the server serves, only a step may change the state. */
  serving = false;
  readonly #root: Root<State>;
  readonly #store: ObjectStore<Root<State>>;
  readonly #calls: Calls;
  /** The changes of the handler or step that is running now, if it is known which that is. */
  #current: { changes: number } | undefined;
  #loose = 0;
  #ripe = 0;
  /** A transaction has ended well, and its commit waits for the owners of the loose changes. */
  #commitIsOwed = false;
  #turnIsNew = false;
  readonly #steps = new WeakMap<Caller, { count: number; results: Map<number, unknown> }>();

  /** `crash` ends the server on the spot, in a way that no handler can catch. */
  constructor(
    memory: Uint8Array,
    private readonly crash: (reason: string) => never,
    initial: State,
    options: StateOptions<State> = {},
  ) {
    if (memory.length < MIN_RETAINED_BYTES) {
      throw new Error(
        `retained state needs at least 16K, and this server has ${memory.length} bytes; ` +
          `give it more in the system description, such as retained: "1M"`,
      );
    }
    if (Object.getPrototypeOf(initial ?? 0) !== Object.prototype) {
      throw new TypeError("retained state must be a plain object, such as { total: 0 }");
    }
    const watcher = new Watcher((target, key, removed) => this.#noteChange(target, key, removed));
    this.#store = new ObjectStore(memory, watcher);
    const { version = 1, migrate } = options;
    const root = this.#root = this.#store.load() ?? watcher.watch({ version, state: initial });
    this.#calls = new Calls(this.#store.journal);
    this.#current = { changes: 0 };
    if (root.version !== version) {
      if (!migrate) {
        throw new Error(
          `the retained state has version ${root.version}, and this code has ${version}; ` +
            "give retainState a migrate function",
        );
      }
      root.state = migrate(root.state, root.version);
      root.version = version;
    }
    for (const [field, value] of Object.entries(initial)) {
      if (!Object.hasOwn(root.state, field)) Reflect.set(root.state, field, value);
    }
    this.#current = undefined;
    try {
      this.#store.commit(root);
    } catch (error) {
      throw error instanceof LogFull ? new Error(this.#tooLarge().message) : error;
    }
    this.state = root.state;
  }

  /** Runs a handler as a transaction, unless its call was finished before a restart. */
  run({ serial }: Caller, handler: () => unknown): unknown {
    const earlier = this.#calls.answerOf(serial);
    if (earlier !== undefined) return replyOrThrow(earlier);
    const finish = (changes: number, outcome: unknown): unknown => {
      const record = (): void => this.#calls.finish(serial, outcome ?? {});
      try {
        if (changes > 0 && outcome instanceof Failure) this.#rollBack(record);
        else if (changes > 0) this.#commit(record);
      } finally {
        this.#calls.finish(serial);
      }
      return replyOrThrow(outcome);
    };
    const current = this.#current = { changes: 0 };
    let outcome: unknown;
    try {
      outcome = handler();
    } catch (error) {
      outcome = asFailure(error);
    } finally {
      this.#current = undefined;
    }
    if (!(outcome instanceof Promise)) return finish(current.changes, outcome);
    this.#loose += current.changes;
    this.#ripe += current.changes;
    return outcome.then(
      (reply) => finish(this.#claimRipe(), reply),
      (error) => finish(this.#claimRipe(), asFailure(error)),
    );
  }

  /** Runs `change` as a transaction. With a `caller`, it is not run again when the call is. */
  step<Result>(change: () => Result, caller?: Caller): Result {
    const outer = this.#current;
    if (outer?.changes) throw new Error("step was called after a change that is not in a step");
    const steps = caller && this.#stepsOf(caller);
    const index = steps ? steps.count++ : 0;
    if (steps?.results.has(index)) return steps.results.get(index) as Result;
    const current = this.#current = { changes: 0 };
    let result: Result;
    try {
      result = change();
      if (result instanceof Promise) throw new TypeError("a step cannot be async");
    } catch (error) {
      if (current.changes > 0) this.#rollBack(() => {});
      throw error;
    } finally {
      this.#current = outer;
    }
    if (!steps && current.changes === 0) return result;
    this.#commit(() => {
      if (steps) {
        this.#calls.recordProgress(caller!.serial, new Map(steps.results).set(index, result));
      }
    });
    steps?.results.set(index, result);
    return result;
  }

  /** Call it when all handlers have returned or are waiting, before the answers leave. */
  endTurn(): void {
    if (this.#loose > 0) {
      throw new Error(
        "the retained state was changed by code that then waited, or that is no handler; " +
          "make the change after the handler's last await, or inside step()",
      );
    }
    this.#calls.endTurn();
    this.#turnIsNew = true;
  }

  #stepsOf(caller: Caller): { count: number; results: Map<number, unknown> } {
    if (!this.#steps.has(caller)) {
      const results = this.#calls.progressOf<Map<number, unknown>>(caller.serial) ?? new Map();
      this.#steps.set(caller, { count: 0, results });
    }
    return this.#steps.get(caller)!;
  }

  #noteChange(target: object, key: unknown, removed: boolean): void {
    if (!this.#store.noteChange(target, key, removed)) return;
    if (this.#current) return void this.#current.changes++;
    if (!this.serving) {
      throw new Error(
        "the retained state was changed outside step(), and retainState's own serve is not running",
      );
    }
    this.#loose++;
    Promise.resolve().then(() => this.#ripe++);
  }

  #claimRipe(): number {
    const changes = this.#ripe;
    this.#loose -= changes;
    this.#ripe = 0;
    return changes;
  }

  /** The last turn's answers have left, so their removals must not be lost with a rollback. */
  #commitRemovals(): void {
    if (this.#turnIsNew) this.#store.journal.commit(false);
    this.#turnIsNew = false;
  }

  #commit(record: () => void): void {
    this.#commitRemovals();
    try {
      record();
      if (this.#loose === 0) this.#store.commit(this.#root);
      this.#commitIsOwed = this.#loose > 0;
    } catch (error) {
      if (!(error instanceof LogFull)) throw error;
      this.#rollBack(() => {});
      throw this.#tooLarge();
    }
  }

  #rollBack(recordFailure: () => void): void {
    this.#commitRemovals();
    this.#store.load();
    if (this.#loose === 0 && !this.#commitIsOwed) return;
    // That undid another handler's changes too. Only a restart can make that handler run again.
    recordFailure();
    this.#store.commit(this.#root);
    this.crash("a handler failed while another's changes were uncommitted, so both were undone");
  }

  #tooLarge(): Failure {
    return new Failure(
      Errno.ENOSPC,
      `the server's state would take more than ${this.#store.journal.capacity} bytes; ` +
        "raise its `retained` in the system description",
    );
  }
}
