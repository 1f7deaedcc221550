// Redis's throughput is proportional to the bandwidth that a hog leaves it. Debian's redis-server
// and redis-benchmark run as processes of the default system, over the machine's own
// loopback.

import { existsSync } from "node:fs";
import { type Observer, together } from "../kernel/debug/observer.ts";
import { boot, defaultSystem, extendSystem, type Init } from "../mod.ts";
import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { type Variant, VARIANTS } from "./support/variants.ts";

const ROOT = Deno.env.get("SOS_TEST_ROOT") ?? "/var/cache/sos/arm64";
const REDIS = `${ROOT}/usr/bin/redis-server`;
const PERIOD_MICROSECONDS = 5000;
const HOG_PRIORITY = 254;

/** As YCSB's workload A: as many reads as updates, of records of 1,000 bytes. */
const script = (requests: number): string => `
  redis-server --save "" --loglevel warning >/dev/null &
  until redis-cli ping >/dev/null 2>&1; do :; done
  redis-benchmark -c 4 -n ${requests} -d 1000 -r 100 -t set,get --csv
  exit`;

interface Outcome {
  /** Requests a second. */
  rate: number;
  /** The share of the time in which no thread ran. */
  idle: number;
}

async function trial(percent: number, requests: number, planted?: Variant): Promise<Outcome> {
  const budget = `${PERIOD_MICROSECONDS * (100 - percent) / 100}us`;
  const hog = {
    program: "spin",
    priority: HOG_PRIORITY,
    budget,
    period: `${PERIOD_MICROSECONDS}us`,
  };
  const args = ["/bin/dash", "-c", script(requests)];
  const init: Init = { path: args[0]!, args, stdio: ["console", "console", "console"] };
  let [first, last, busy, busyAtLast] = [0, 0, 0, 0];
  const watcher: Observer = {
    ran(_core, { name }, _context, start, end) {
      const isClient = name.startsWith("redis-bench");
      if (isClient) first ||= start;
      if (first > 0) busy += end - start;
      if (isClient) [last, busyAtLast] = [end, busy];
    },
  };
  const machine = await boot({
    system: extendSystem(defaultSystem, { startup: percent < 100 ? [hog] : [] }),
    root: ROOT,
    init,
    clock: "virtual",
    timeout: "20m",
    observer: together(watcher, planted && VARIANTS[planted]()),
  });
  await machine.exited;
  const rates = [...machine.output.matchAll(/"[GS]ET","([\d.]+)"/g)].map(([, rate]) =>
    Number(rate)
  );
  if (rates.length !== 2) throw new Error([machine.output, ...machine.messages].join("\n"));
  return { rate: 2 / (1 / rates[0]! + 1 / rates[1]!), idle: 1 - busyAtLast / (last - first) };
}

export const throughput: Experiment = {
  name: "throughput",
  title: "Redis's throughput is proportional to bandwidth",
  needs: [REDIS],
  regression: "refills at ticks",

  async run({ quick, check, planted }) {
    if (!existsSync(REDIS)) {
      throw new Error(`${ROOT} has no redis-server; run scripts/install-tools.sh`);
    }
    const percents = quick ? [40, 100] : steps(10, 100, 10);
    // redis-benchmark times in whole milliseconds, and a short run has few periods.
    const [requests, tolerance] = quick ? [200, 12] : [2000, 3];
    const runs = await each(percents, (percent) => trial(percent, requests, planted));
    const full = runs.at(-1)!.rate;
    check(
      `Redis gets its bandwidth's share of the full rate, to within ${tolerance}% of that rate`,
      runs.every(({ rate }, at) => near(100 * rate / full, percents[at]!, tolerance)),
    );
    check("the processor is idle for under 2% of the time", runs.every(({ idle }) => idle < 0.02));

    return {
      table: [
        ["Bandwidth (%)", "Requests/s", "Idle (%)"],
        ...runs.map((
          { rate, idle },
          at,
        ) => [percents[at]!, Math.round(rate), (100 * idle).toFixed(1)]),
      ],
      panels: [{
        title: "Throughput of Redis under a hog",
        x: { label: "bandwidth that the hog leaves (%)" },
        y: { label: "thousand requests a second" },
        lines: [
          { name: "Redis", points: runs.map(({ rate }, at) => [percents[at]!, rate / 1e3]) },
          { name: "proportional", style: "expected", points: [[0, 0], [100, full / 1e3]] },
        ],
      }],
    };
  },
};
