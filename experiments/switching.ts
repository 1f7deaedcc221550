// Direct against strict switching. SOS switches straight to a call's receiver only when the
// scheduler would have chosen it. The classic direct switch, which does not look, is this
// experiment's own.

import type { Observer } from "../kernel/debug/observer.ts";
import { ThreadQueue } from "../kernel/scheduling/thread_queue.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Panel } from "./support/plot.ts";

const REQUEST_COST = 200_000;

/** Hides the ready threads from a call until its receiver leaves the core or an interrupt comes. */
function classicSwitch(): Observer {
  let hidden = false;
  class BypassedQueue extends ThreadQueue {
    override get highest(): number {
      return hidden ? -1 : super.highest;
    }
  }
  let isIdle: () => boolean;
  return {
    attach({ core }) {
      Object.assign(core, { ready: new BypassedQueue() });
      isIdle = () => !core.current;
    },
    received: (_receiver, sender) =>
      void (hidden = sender.type === "thread" && sender.runningOn !== undefined),
    answered: () => void (hidden = false),
    interrupt: () => void (hidden = false),
    stepped: () => void (hidden &&= !isIdle()),
  };
}

const KERNELS: Record<string, () => Observer> = {
  "strict: always\nthe scheduler": () => ({ attach: (kernel) => void (kernel.fastPath = false) }),
  "SOS: direct\nwhen it is safe": () => ({}),
  "classic:\nalways direct": classicSwitch,
};

export const switching: Experiment = {
  name: "switching",
  title: "A direct switch that keeps priorities strict",

  async run({ check }) {
    const runs = await each(Object.values(KERNELS), async (observer) => {
      const source = new URL("switching.c", import.meta.url);
      await using lab = await Lab.open({ source, observer: observer() });
      const { round_trip } = await lab.call("ping_pong", { calls: 1000 }, ["round_trip"]);
      const { middle_waited } = await lab.call("call_down", { cost: REQUEST_COST }, [
        "middle_waited",
      ]);
      return { trip: round_trip[0]!, waited: middle_waited[0]! };
    });
    const [strict, ours, classic] = [runs[0]!, runs[1]!, runs[2]!];
    check("SOS's round trip is as short as the classic one", ours.trip <= classic.trip);
    check("and at least 15% shorter than through the scheduler", ours.trip < 0.85 * strict.trip);
    check(
      "a middle priority waits no longer than under strict switching",
      ours.waited <= strict.waited,
    );
    check("the classic switch makes it wait out the request", classic.waited > REQUEST_COST);

    const categories = Object.keys(KERNELS);
    const panel = (title: string, label: string, values: number[]): Panel => ({
      title,
      y: { label },
      categories,
      bars: [{ name: title.toLowerCase(), values }],
    });
    return {
      table: [
        ["Switch", "Round trip (ns)", "Wait of a middle priority (µs)"],
        ...runs.map((
          { trip, waited },
          at,
        ) => [categories[at]!.replace("\n", " "), trip, (waited / 1e3).toFixed(1)]),
      ],
      panels: [
        panel("A call and its answer", "ns", runs.map(({ trip }) => trip)),
        panel("Wait of a middle priority", "µs", runs.map(({ waited }) => waited / 1e3)),
      ],
    };
  },
};
