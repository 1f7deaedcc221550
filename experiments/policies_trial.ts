// A passive server with two clients. The greedy one asks for more than its budget, and the modest
// one, which has all the time that is left, must not suffer for it.

import { emergency, extend, kill, rollback, TimeoutHandler } from "../libsos/time/mod.ts";
import { Work } from "./support/protocols.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

/** As the variables of policies.c. */
export type Scene = Record<"policy" | "period" | "budget" | "duration", number> & {
  costs: number[];
};
export type Outcome = Record<"served" | "failed" | "final_budget" | "alive", number[]>;

export async function trial(stage: Stage, scene: Scene & { kind: Kind }): Promise<Outcome> {
  const { kind, policy, period, budget, costs, duration } = scene;
  const { kit } = stage;
  const reserve = kit.context({ budget: period / 2, period });
  const handler = new TimeoutHandler(kit);
  handler.serve();

  const target = kit.endpoint(Work);
  const server = stage.actor(kind, "server", { priority: 20, passive: true }).start({ target });
  handler.watch(
    server.thread,
    [rollback(), emergency(reserve), extend(budget, 3 * budget, rollback()), kill()][policy]!,
  );
  const clients = [budget, period].map((budget, at) =>
    stage.actor("A64", "client", { priority: 11 - at, budget, period })
      .start({ cost: costs[at], target })
  );
  await stage.sleep(duration);

  const greedy = clients[0]!.thread;
  return {
    served: clients.map((client) => client.get("count")),
    failed: clients.map((client) => client.get("misses")),
    final_budget: [greedy.context.budget],
    alive: [Number(!greedy.killed)],
  };
}

direct(trial);
