// Nice values as shares of a core.
//
// The kernel runs the threads of one priority in turn, each for its own time slice. So slices in
// proportion to Linux's weights give Linux's shares, and the manager has nothing to do while the
// threads run. The heaviest thread of a priority gets the full slice, and the others less.

import { MICROSECOND, MILLISECOND } from "../support/bytes.ts";

export const MIN_NICE = -20;
export const MAX_NICE = 19;
export const Policy = {
  normal: 0,
  fifo: 1,
  roundRobin: 2,
  batch: 3,
  idle: 5,
  deadline: 6,
} as const;

export const TIME_SLICE = 4 * MILLISECOND;
/** A shorter slice would be spent mostly on switching. To keep above it, all slices grow. */
const MIN_SLICE = 10 * MICROSECOND;

/** Linux's weights, from nice -20 on. Each is about 1.25 times the next. */
// deno-fmt-ignore
const WEIGHTS = [
  88761, 71755, 56483, 46273, 36291, 29154, 23254, 18705, 14949, 11916,
  9548, 7620, 6100, 4904, 3906, 3121, 2501, 1991, 1586, 1277,
  1024, 820, 655, 526, 423, 335, 272, 215, 172, 137,
  110, 87, 70, 56, 45, 36, 29, 23, 18, 15,
];
const IDLE_WEIGHT = 3;

export function weightOf({ nice, policy }: { nice: number; policy: number }): number {
  return policy === Policy.idle ? IDLE_WEIGHT : WEIGHTS[nice - MIN_NICE]!;
}

export function clampNice(nice: number): number {
  return Math.min(Math.max(nice, MIN_NICE), MAX_NICE);
}

/** The weights of the threads of one priority. */
export class Weights {
  /** The nanoseconds of a slice for each unit of weight. */
  scale = 0;
  readonly #counts = new Map<number, number>();

  /** Adds a thread of this weight, or with `change` -1 takes one away. */
  count(weight: number, change: 1 | -1): void {
    const count = (this.#counts.get(weight) ?? 0) + change;
    if (count > 0) this.#counts.set(weight, count);
    else this.#counts.delete(weight);
  }

  /** Works `scale` out again, and says whether it has changed. */
  rescale(): boolean {
    const [before, weights] = [this.scale, [...this.#counts.keys()]];
    this.scale = Math.max(TIME_SLICE / Math.max(...weights), MIN_SLICE / Math.min(...weights));
    return this.scale !== before;
  }
}
