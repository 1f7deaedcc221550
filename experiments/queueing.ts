// Lazy queueing leaves blocked threads in the ready queue, and pays for them all at once when the
// scheduler next looks. The kernel keeps only runnable threads there. The lazy queue is this
// experiment's own, and takes the place of the kernel's on a machine of its own.

import type { Kernel } from "../kernel/kernel.ts";
import type { Thread } from "../kernel/objects/thread.ts";
import { ThreadQueue } from "../kernel/scheduling/thread_queue.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

/** What one deferred dequeue costs: the cycles that the paper expects, at a nanosecond each. */
const QUEUES: Record<string, number | undefined> = {
  "SOS": undefined,
  "lazy, warm caches": 20,
  "lazy, cold caches": 357,
};

/** The kernel's own queue says who is runnable. The lists are what a lazy kernel would search. */
class LazyQueue extends ThreadQueue {
  readonly #lists: Set<Thread>[] = [];

  constructor(private readonly kernel: Kernel, private readonly dequeueCost: number) {
    super();
  }

  override append(thread: Thread): void {
    super.append(thread);
    (this.#lists[thread.priority] ??= new Set()).add(thread);
  }

  /** The search for a thread to run, which takes out every blocked one that it meets. */
  override get first(): Thread | undefined {
    const found = super.first;
    for (const list of this.#lists.slice(found?.priority).toReversed()) {
      for (const thread of list ?? []) {
        if (thread.queue === this) break;
        list.delete(thread);
        this.kernel.spend(this.dequeueCost);
      }
    }
    return found;
  }
}

export const queueing: Experiment = {
  name: "queueing",
  title: "Lazy queueing has a latency spike, and SOS has none",

  async run({ quick, check }) {
    const counts = quick ? [10, 250] : [10, 50, 100, 150, 200, 250];
    const names = Object.keys(QUEUES);
    const runs = await each(Object.values(QUEUES), async (cost) => {
      await using lab = await Lab.open({
        source: new URL("queueing.c", import.meta.url),
        ownsTimer: true,
        observer: {
          attach: (kernel) =>
            cost && Object.assign(kernel.core, { ready: new LazyQueue(kernel, cost) }),
        },
      });
      return await each(counts, async (threads) => {
        const inputs = { threads, rounds: quick ? 12 : 100 };
        return (await lab.call("run", inputs, ["worst_latency"])).worst_latency[0]! / 1e3;
      });
    });
    const [eager, warm, cold] = runs.map((row) => row.at(-1)!) as [number, number, number];
    check(
      "SOS's worst latency is the same with 250 threads as with 10, to 10%",
      eager <= 1.1 * runs[0]![0]!,
    );
    check(
      "with 250 threads a lazy queue's is over 3 times that with warm caches",
      warm > 3 * eager,
    );
    check("and over 50 times with cold ones", cold > 50 * eager);

    return {
      table: [
        ["Worst latency (µs) with threads", ...names],
        ...counts.map((count, at) => [count, ...runs.map((row) => row[at]!.toFixed(2))]),
      ],
      panels: [{
        title: "Worst interrupt latency",
        x: { label: "threads that blocked" },
        y: { label: "µs", log: true },
        lines: names.map((name, row) => ({
          name,
          points: counts.map((count, at) => [count, runs[row]![at]!]),
        })),
      }],
    };
  },
};
