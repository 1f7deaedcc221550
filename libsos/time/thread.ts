// A thread made from a kit. What it runs is up to a launcher: A64 code, or a worker's image.

import { type CapPointer, NO_CAP } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { Thread } from "../abi/objects.ts";
import { type Client, connect } from "../ipc/client.ts";
import { signal, wait } from "../ipc/syscall.ts";
import type { Context, Terms } from "./context.ts";
import type { Kit } from "./kit.ts";

export interface ThreadOptions extends Terms {
  priority: number;
  /** The highest priority that the thread can give, as an authority. */
  maxPriority?: number;
  name?: string;
  /** In place of a new context with the terms above. */
  context?: Context;
  /** It runs on its callers' time. Its own context only takes it to its first receive. */
  passive?: boolean;
  /** In place of the maker's capability space. */
  cspace?: CapPointer;
  /** An endpoint. Without one a fault stops the thread, and SOS reports it. */
  faultHandler?: CapPointer;
}

/** Makes a suspended thread ready to run from its beginning. */
export type Launcher<Argument> = (thread: KitThread<Argument>, argument: Argument) => void;

export class KitThread<Argument = never> {
  readonly cap: CapPointer;
  /** The kernel's own methods: `suspend`, `resume`, `status` and the rest. */
  readonly control: Client<typeof Thread.methods>;
  readonly context: Context;
  readonly passive: boolean;
  /** A notification that is signalled when the thread ends. */
  readonly ended: CapPointer;
  killed = false;
  #priority: number;
  #launch: (() => void) | undefined;
  readonly #launcher: Launcher<never>;

  constructor(readonly kit: Kit, options: ThreadOptions, launcher: Launcher<Argument>) {
    const { name, priority, maxPriority, cspace = kit.cspace, faultHandler = NO_CAP } = options;
    this.#launcher = launcher as Launcher<never>;
    this.#priority = priority;
    this.passive = options.passive ?? false;
    this.context = options.context ?? kit.context(options);
    this.cap = kit.make("thread");
    this.ended = kit.make("notification");
    this.control = connect(Thread, this.cap);
    const context = this.passive ? undefined : this.context.cap;
    try {
      this.control.configure({ name, cspace, faultHandler, callTable: kit.callTable });
      this.control.setSchedParams({ authority: kit.authority, priority, maxPriority, context });
    } catch (error) {
      for (const object of [this.cap, this.ended]) kit.destroy(object);
      if (!options.context) this.context.destroy();
      throw error;
    }
    this.context.owner = this;
  }

  get priority(): number {
    return this.#priority;
  }

  set priority(priority: number) {
    if (priority === this.#priority) return;
    this.control.setSchedParams({ authority: this.kit.authority, priority });
    this.#priority = priority;
  }

  start(argument: Argument): this {
    if (this.#launch) throw new Failure(Errno.EBUSY, "the thread has been started already");
    this.#launch = () => {
      this.#launcher(this, argument as never);
      if (this.passive) this.lend(this.context);
      this.control.resume();
    };
    this.#launch();
    return this;
  }

  /** Runs it from its beginning again. The calls that it held go back to their endpoint. */
  restart(): void {
    if (!this.#launch) throw new Failure(Errno.EINVAL, "the thread has not been started");
    this.control.reset();
    this.#launch();
  }

  /** Lets a passive thread run on `context` until its next receive. False if either is taken. */
  lend(context: Context): boolean {
    try {
      context.control.lend({ thread: this.cap });
      return true;
    } catch (error) {
      if (error instanceof Failure && error.code === Errno.EBUSY) return false;
      throw error;
    }
  }

  /** Blocks until the thread has ended or been killed. */
  join(): void {
    wait(this.ended);
    signal(this.ended);
  }

  /** Destroys the thread. Its context is left, and may be given to another. */
  kill(): void {
    if (this.killed) return;
    this.killed = true;
    this.context.owner = undefined;
    this.kit.destroy(this.cap);
    signal(this.ended);
  }
}
