// How a snippet is timed. It is JavaScript, so that Node can time the peers in the same way.

import { setTimeout as sleep } from "node:timers/promises";

/** Each phase, the warm-up too, lasts this long. */
const PHASE_MILLISECONDS = 5000;
const PAUSE_MILLISECONDS = 100;

let serial = 0;

/**
 * The milliseconds that a snippet takes: after a pause, and one after another.
 *
 * @param {(expression: string) => unknown} evaluate Gives the value, with `input` as 1.
 * @returns {Promise<number[]>}
 */
export async function timeSnippets(evaluate) {
  async function timeOne() {
    const added = ++serial;
    const begun = performance.now();
    const result = await evaluate(`input + ${added}`);
    if (result !== 1 + added) throw new Error(`the snippet gave ${result}`);
    return performance.now() - begun;
  }
  async function phase(pause) {
    const times = [];
    for (const end = performance.now() + PHASE_MILLISECONDS; performance.now() < end;) {
      if (pause) await sleep(pause);
      times.push(await timeOne());
    }
    return times;
  }
  await phase(0);
  const paused = (await phase(PAUSE_MILLISECONDS)).sort((a, b) => a - b);
  const begun = performance.now();
  const { length } = await phase(0);
  return [paused[paused.length >> 1], (performance.now() - begun) / length];
}
