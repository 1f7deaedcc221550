// How a snippet is timed. It is JavaScript, so that Node can time the peers in the same way.

import { setTimeout as sleep } from "node:timers/promises";

const WARM_UP = 30;
const PAUSED_ROUNDS = 31;
const PAUSE_MILLISECONDS = 100;
const ROUNDS = 200;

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
  for (let round = 0; round < WARM_UP; round++) await timeOne();
  const paused = [];
  while (paused.length < PAUSED_ROUNDS) {
    await sleep(PAUSE_MILLISECONDS);
    paused.push(await timeOne());
  }
  const begun = performance.now();
  for (let round = 0; round < ROUNDS; round++) await timeOne();
  return [paused.sort((a, b) => a - b)[PAUSED_ROUNDS >> 1], (performance.now() - begun) / ROUNDS];
}
