// Threads that try in several ways to use more than their budget.

import { MICROSECOND } from "../libsos/time/mod.ts";
import { Work } from "./support/protocols.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

export type Way = "spins" | "bursts" | "bursts, one refill" | "calls a server" | "three threads";

interface Setting {
  kind: Kind;
  way: Way;
  budget: number;
  period: number;
  duration: number;
}

export async function trial(stage: Stage, setting: Setting): Promise<void> {
  const { kind, way, budget, period, duration } = setting;
  const { kit, timer } = stage;
  const priority = 10;
  // It breaks the subject's time into pieces, and keeps it waiting while refills come due.
  stage.actor("A64", "bursts", { priority: 30 })
    .start({ cost: period / 2, period, target: timer });

  const extraRefills = way === "bursts, one refill" ? 0 : undefined;
  const context = kit.context({ budget, period, extraRefills });
  if (way === "spins") stage.actor(kind, "spin", { priority, context }).start({ cost: duration });
  else if (way === "calls a server") {
    const target = kit.endpoint(Work);
    stage.actor(kind, "server", { priority: 20, passive: true }).start({ target });
    stage.actor(kind, "client", { priority, context }).start({ cost: budget / 7 | 0, target });
  } else if (way === "three threads") {
    for (let count = 0; count < 3; count++) {
      stage.actor(kind, "spin", { priority, budget: 30 * MICROSECOND, parent: context })
        .start({ cost: duration });
    }
  } else {
    stage.actor(kind, "bursts", { priority, context })
      .start({ cost: budget, period: period / 4, target: timer });
  }
  await stage.sleep(duration);
}

direct(trial);
