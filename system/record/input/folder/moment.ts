// Relates a point in a replay to a point in the recorded run.
//
// A file may have looked different at different times, since both the host and the machine change
// files. Time alone cannot say which look is meant, because another version runs at another speed.
// So a moment also counts two things that every version does alike: input taken, and changes made.

import type { Outcome } from "../../journal.ts";

export interface Moment {
  time: number;
  /** How many cues have entered the machine. */
  cues: number;
  /** The sum of `changesBy` over the calls to this folder so far. */
  changes: number;
}

/** Something that the recorded run saw. */
export interface Seen<Value> extends Moment {
  value: Value;
}

const CHANGING = /^(create|make|change|update|link|linkOpen|remove|rename|exchange)$/;

/** A write counts by its bytes, since versions cut a program's writes differently. */
export function changesBy(method: string, { value, error }: Outcome): number {
  if (error) return 0;
  return method === "writeAt" ? (value as { count: number }).count : Number(CHANGING.test(method));
}

/**
 * The sighting that fits `now`: of those that the replay has caught up with, the nearest in time
 * after the latest input. If it has caught up with none, the first. They must be in their order.
 */
export function sightingAt<Value>(sightings: Seen<Value>[], now: Moment): Seen<Value> | undefined {
  let index = sightings.findLastIndex(({ cues, changes }) =>
    cues <= now.cues && changes <= now.changes
  );
  for (; index > 0; index--) {
    const [earlier, later] = [sightings[index - 1]!, sightings[index]!];
    if (earlier.cues < later.cues || earlier.changes < later.changes) break;
    if (now.time - earlier.time >= later.time - now.time) break;
  }
  return sightings[Math.max(index, 0)];
}
