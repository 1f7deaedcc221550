// A client and a server between a hog above them and an idle thread below.

import { MICROSECOND, MILLISECOND } from "../libsos/time/mod.ts";
import { Work } from "./support/protocols.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

const PERIOD = 5 * MILLISECOND;
const REQUEST_COST = 50 * MICROSECOND;

/** Gives requests a second, and the idle thread's share of the time. */
export async function trial(
  stage: Stage,
  { kind, percent, periods }: { kind: Kind; percent: number; periods: number },
): Promise<{ rate: number; idle: number }> {
  const duration = periods * PERIOD;
  const target = stage.kit.endpoint(Work);
  stage.actor(kind, "server", { priority: 11 }).start({ target });
  const client = stage.actor(kind, "client", { priority: 10 }).start({
    cost: REQUEST_COST,
    target,
  });
  const idle = stage.actor("A64", "spin", { priority: 1 }).start({ cost: duration });
  await stage.sleep(MILLISECOND);
  const budget = PERIOD * (100 - percent) / 100;
  stage.actor("A64", "spin", { priority: 20, budget, period: PERIOD }).start({ cost: duration });
  const before = client.get("count");
  await stage.sleep(duration);
  return {
    rate: (client.get("count") - before) / duration * 1e9,
    idle: idle.thread.context.control.status().total / duration,
  };
}

direct(trial);
