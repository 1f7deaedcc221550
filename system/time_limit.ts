// `--timeout`: a limit in the host's time. Time spent paused in a debugger does not count.

import type { SystemCounter } from "../hw/devices/system_counter.ts";

const LONGEST_TIMER_MILLIS = 2 ** 31 - 1;

/** Returns a function that cancels the limit. */
export function setTimeLimit(
  nanoseconds: number,
  counter: SystemCounter,
  onReached: () => void,
): () => void {
  const end = performance.now() + nanoseconds / 1e6;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const arm = (milliseconds: number): void => {
    timer = setTimeout(() => {
      const left = end + counter.millisecondsStood - performance.now();
      if (left > 0) arm(left);
      else onReached();
    }, Math.min(milliseconds, LONGEST_TIMER_MILLIS));
  };
  if (nanoseconds < Infinity) arm(nanoseconds / 1e6);
  return () => clearTimeout(timer);
}
