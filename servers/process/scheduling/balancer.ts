// Moves threads from crowded cores to idle ones.
//
// A new thread is placed by the number of threads on each core, blocked or not. So the balancer
// adds up the weights of the threads that want to run. It does so soon after a thread has come or
// gone, and again for as long as several want to run. An idle machine has no tick.

import type { Manager } from "../manager.ts";
import type { Thread } from "../records/records.ts";
import { MILLISECOND } from "../support/bytes.ts";
import type { Alarm } from "../time/alarms.ts";

const INTERVAL = 20 * MILLISECOND;
/** A look asks the kernel about every thread, so with many it comes less often. */
const INTERVAL_PER_THREAD = MILLISECOND;

export class Balancer {
  #alarm: Alarm | undefined;

  constructor(private readonly manager: Manager) {}

  lookSoon(): void {
    const { alarms, config, table: { threads }, now } = this.manager;
    if (this.#alarm || config.cores === 1 || threads.size < 2) return;
    const delay = Math.max(INTERVAL, threads.size * INTERVAL_PER_THREAD);
    this.#alarm = alarms.at(now() + delay, () => this.#look());
  }

  #look(): void {
    const { config, kernel, scheduler, table } = this.manager;
    this.#alarm = undefined;
    const runnable = [...table.threads.values()]
      .filter((thread) => kernel.activity(thread.kernel).runnable);
    const load = Array<number>(config.cores).fill(0);
    for (const { core, weight } of runnable) load[core]! += weight;
    const lightest = ({ core: own, affinity }: Thread): number =>
      load.reduce(
        (best, count, core) => affinity & 1 << core && count < load[best]! ? core : best,
        own,
      );
    for (const thread of runnable) {
      const core = lightest(thread);
      // It moves only if that brings the two cores closer together.
      if (load[thread.core]! - load[core]! <= thread.weight) continue;
      load[thread.core]! -= thread.weight;
      load[core]! += thread.weight;
      scheduler.move(thread, core);
    }
    if (runnable.length > 1) this.lookSoon();
  }
}
