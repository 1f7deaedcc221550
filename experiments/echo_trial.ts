// A hog at a high priority, and the echo server of echo.c at a low one.

import { MICROSECOND, now } from "../libsos/time/mod.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

const GAP = 100 * MICROSECOND;
const COST = 4 * MICROSECOND;

export async function trial(
  stage: Stage,
  { kind, budget, period, duration }:
    & { kind: Kind }
    & Record<"budget" | "period" | "duration", number>,
): Promise<{ worst: number; mean: number }> {
  const { program } = stage;
  const packets = duration / GAP;
  for (const [name, value] of Object.entries({ packets, gap: GAP, cost: COST })) {
    program.set(name, value);
  }
  const echo = program.thread("echo", { priority: 10 });
  const hog = stage.actor(kind, "spin", { priority: 20, budget, period }).start({ cost: duration });
  echo.start(now() + GAP / 2);
  await stage.sleep(duration);
  hog.thread.kill();
  echo.join();
  return { worst: program.get("worst")[0]!, mean: program.get("total")[0]! / packets };
}

direct(trial);
