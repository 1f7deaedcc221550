// Moves threads from crowded cores to idle ones.
//
// A new thread is placed by the number of threads on each core, blocked or not. So the balancer
// looks at who really wants to run: soon after a thread has come or gone, and again for as long as
// several do. An idle machine has no tick.

import type { Manager } from "../manager.ts";
import { isRunnable } from "../records/listing.ts";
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
      .filter((thread) => isRunnable(kernel.status(thread.kernel).state));
    const load = Array<number>(config.cores).fill(0);
    for (const { core } of runnable) load[core]!++;
    const lightest = ({ core: own, affinity }: Thread): number =>
      load.reduce(
        (best, count, core) => affinity & 1 << core && count < load[best]! ? core : best,
        own,
      );
    for (const thread of runnable) {
      const core = lightest(thread);
      if (load[thread.core]! - load[core]! < 2) continue;
      load[thread.core]!--;
      load[core]!++;
      scheduler.move(thread, core);
    }
    if (runnable.length > 1) this.lookSoon();
  }
}
