// Fails servers' workers from the host at seeded moments. The moment is counted in the victim's own
// turns on the core, so it falls inside its requests: at a kernel call, or anywhere between two.

import type { Core } from "../../kernel/core.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import { apportionBlame, Blame } from "../../kernel/ipc/server_crash.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import { Random } from "../differential/random.ts";

export interface Sabotage {
  seed: number;
  victims: string[];
  crashes: number;
  /** The most turns of any workers between two crashes, before the victim's own are counted. */
  turns: number;
}

/** More than most requests take. */
const MAX_OWN_TURNS = 30;
const REASON = "failed by the test";

export class Saboteur implements Observer {
  readonly crashes: Record<string, number> = {};
  /** How many of them met a server that held a call. */
  inRequests = 0;
  #left = 0;
  readonly #random: Random;
  #victim = "";
  #turns = 0;
  #pause = 0;
  #finished: (() => void) | undefined;

  constructor(private readonly plan: Sabotage) {
    this.#random = new Random(plan.seed);
  }

  get done(): boolean {
    return this.#left === 0;
  }

  /** `finished` is called at the last crash. */
  start(finished?: () => void): void {
    this.#finished = finished;
    this.#left = this.plan.crashes;
    this.#aim();
  }

  stop(): void {
    this.#left = 0;
  }

  /** The messages that the crashes do not explain. */
  static unexpected(messages: string[]): string[] {
    return messages.filter((message) => !message.endsWith(REASON));
  }

  readonly ran = (_: Core, thread: Thread): void => {
    const { worker } = thread;
    if (this.done || !worker) return;
    if (--this.#pause > 0 || thread.name !== this.#victim) return;
    if (--this.#turns === 1 && this.#random.chance(0.5)) {
      // Its last turn is cut short.
      const nanoseconds = 2 ** this.#random.between(2, 13);
      worker.resume = (now, grant, virtual) => {
        Reflect.deleteProperty(worker, "resume");
        worker.resume(now, Math.min(grant, nanoseconds), virtual);
      };
    }
    if (this.#turns > 0 || !this.#mayHit(thread)) return;
    worker.kill(REASON);
    this.crashes[thread.name] = (this.crashes[thread.name] ?? 0) + 1;
    if (thread.server.held.size > 0) this.inRequests++;
    if (--this.#left === 0) this.#finished?.();
    this.#aim();
  };

  /** A worker that is failed while it waits would be found only at its next call. */
  #mayHit(thread: Thread): boolean {
    const { state, server: { receives, held } } = thread;
    const blameFor = apportionBlame(thread);
    // The kernel fails a call that has too much blame, so none is hit that often.
    return state === "runnable" && receives > 0 &&
      [...held].every((reply) => (reply.caller?.call?.blame ?? 0) + blameFor(reply) < Blame.limit);
  }

  #aim(): void {
    this.#victim = this.#random.pick(this.plan.victims);
    this.#pause = this.#random.between(1, this.plan.turns);
    this.#turns = this.#random.between(1, MAX_OWN_TURNS);
  }
}
