// A group of two threads under one parent context, and a third thread outside it.

import { handle, serve } from "libsos";
import { MICROSECOND, MILLISECOND, now, Timeouts } from "../libsos/time/mod.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

const PERIOD = MILLISECOND;
const UNIT_OF_WORK = 50 * MICROSECOND;

/** What happens half-way. */
export type Turn = "nothing" | "wake" | "revoke";

export interface Outcome {
  /** After each period: the work done by the outsider and by each member, in milliseconds. */
  samples: number[][];
  /** The timeout faults that the group's scheduler got. */
  faults: number;
}

export async function trial(
  stage: Stage,
  { kind, turn, periods }: { kind: Kind; turn: Turn; periods: number },
): Promise<Outcome> {
  const outcome: Outcome = { samples: [], faults: 0 };
  const scheduler = stage.kit.endpoint(Timeouts);
  serve([handle(Timeouts, { timeout: () => void outcome.faults++ })], { endpoint: scheduler });

  const group = stage.kit.context({ budget: PERIOD / 2, period: PERIOD, scheduler });
  const member = { priority: 11, budget: PERIOD / 20, parent: group };
  const actors = [{ priority: 10 }, member, member].map((options) =>
    stage.actor(kind, "spin", options).start({ cost: UNIT_OF_WORK })
  );
  await stage.sleep(2 * PERIOD);
  const sleeper = actors[2]!.thread.control;
  if (turn === "wake") sleeper.suspend();

  const [start, before] = [now(), actors.map((actor) => actor.get("count"))];
  outcome.faults = 0;
  for (let period = 0; period <= periods; period++) {
    await stage.sleepUntil(start + period * PERIOD);
    outcome.samples.push(
      actors.map((actor, at) => (actor.get("count") - before[at]!) * UNIT_OF_WORK / MILLISECOND),
    );
    if (period !== periods / 2) continue;
    if (turn === "wake") sleeper.resume();
    if (turn === "revoke") group.destroy();
  }
  return outcome;
}

direct(trial);
