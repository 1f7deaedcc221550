// The director for typescript_test.ts. Each scene returns what it saw.

import { Failure } from "libsos";
import { Work } from "../../experiments/support/protocols.ts";
import type { Kind } from "../../experiments/support/script.ts";
import { direct, type Stage } from "../../experiments/support/stage.ts";
import * as time from "../../libsos/time/mod.ts";

const { MILLISECOND: MS, now } = time;
const TENTH = { budget: MS, period: 10 * MS };

const used = (context: time.Context) => Math.round(context.control.status().total / MS);

function failureOf(attempt: () => unknown): string {
  try {
    attempt();
    return "none";
  } catch (error) {
    return error instanceof Failure ? error.name : String(error);
  }
}

/** A spinner with a context of its own, for three periods. */
async function overrun(stage: Stage, kind: Kind, policy: time.Policy): Promise<time.KitThread> {
  const handler = new time.TimeoutHandler(stage.kit);
  const actor = stage.actor(kind, "spin", { priority: 50, ...TENTH });
  handler.watch(actor.thread, policy);
  handler.serve();
  actor.start({ cost: 100 * MS });
  await stage.sleep(29 * MS);
  return actor.thread;
}

const scenes = {
  refusals: ({ kit, program }: Stage) =>
    [
      () => kit.context({ budget: 2 * MS, period: MS }),
      () => kit.context({ core: 7 }),
      () => program.thread("act_spin", { priority: 255 }),
      () => program.thread("nowhere", { priority: 1 }),
      () => program.thread("act_spin", { priority: 1 }).restart(),
      () => program.thread("act_spin", { priority: 1 }).start(0).start(0),
      () => program.get(8, 1),
      () => new time.BareProgram(kit, new TextEncoder().encode("#!/bin/sh\n")),
      () => time.workerThread(kit, "missing", { priority: 1 }).start({}),
    ].map(failureOf),

  async rollback(stage: Stage, kind: Kind) {
    const seen: number[] = [];
    await overrun(
      stage,
      kind,
      time.rollback(({ consumed }) => seen.push(Math.round(consumed / MS))),
    );
    return seen;
  },

  async emergency(stage: Stage, kind: Kind) {
    const reserve = stage.kit.context({ ...TENTH, budget: 2 * MS });
    const { context } = await overrun(stage, kind, time.emergency(reserve));
    return [used(context), used(reserve)];
  },

  async extend(stage: Stage, kind: Kind) {
    const { context } = await overrun(stage, kind, time.extend(MS, 3 * MS));
    return [context.budget / MS, used(context)];
  },

  async kill(stage: Stage, kind: Kind) {
    const thread = await overrun(stage, kind, time.kill());
    thread.join();
    return [thread.killed, used(thread.context)];
  },

  /** A reserve that is too small for the request, which then takes several of its refills. */
  async smallReserve(stage: Stage, kind: Kind) {
    const { kit } = stage;
    const target = kit.endpoint(Work);
    const reserve = kit.context({ budget: MS, period: 2 * MS });
    const server = stage.actor(kind, "server", { priority: 60, passive: true }).start({ target });
    const handler = new time.TimeoutHandler(kit);
    handler.watch(server.thread, time.emergency(reserve));
    handler.serve();
    const client = stage.actor(kind, "client", { priority: 50, ...TENTH })
      .start({ cost: 3.7 * MS, target });
    await stage.sleep(29 * MS);
    return [client.get("count"), used(client.thread.context), used(reserve)];
  },

  /** One task never ends its first job. */
  async edfOverrun(stage: Stage, kind: Kind) {
    using scheduler = new time.EdfScheduler(stage.kit, 50);
    scheduler.serve();
    const timing = { period: 2 * MS, start: now() + MS };
    const [runaway, steady] = [{ budget: MS / 2, cost: 100 * MS }, { cost: MS }].map(
      ({ budget, cost }) => {
        const actor = stage.actor(kind, "edf", { priority: 0 });
        const task = scheduler.add(actor.thread, { ...timing, budget });
        actor.start({ cost, target: task.endpoint });
        return { task, thread: actor.thread };
      },
    );
    await stage.sleepUntil(timing.start + 20 * MS);
    const overran = runaway!.task.overruns >= 10;
    runaway!.thread.kill();
    await stage.sleepUntil(timing.start + 30 * MS);
    return [overran, steady!.task.jobs, steady!.task.misses];
  },

  /** A task that is stopped while it waits for a release, and then resumed. */
  async edfStopped(stage: Stage, kind: Kind) {
    using scheduler = new time.EdfScheduler(stage.kit, 50);
    scheduler.serve();
    const [actor, start] = [stage.actor(kind, "edf", { priority: 0 }), now() + MS];
    const task = scheduler.add(actor.thread, { period: 2 * MS, start });
    actor.start({ cost: MS / 10, target: task.endpoint });
    await stage.sleepUntil(start + MS);
    actor.thread.control.suspend();
    await stage.sleepUntil(start + 3 * MS);
    actor.thread.control.resume();
    await stage.sleepUntil(start + 9 * MS);
    return [task.jobs, actor.get("count")];
  },
};

export type Scene = keyof typeof scenes;

export function trial(stage: Stage, { scene, kind }: { scene: Scene; kind: Kind }): unknown {
  return scenes[scene](stage, kind);
}

direct(trial);
