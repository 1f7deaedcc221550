// Waits for the turn to change by spinning, while a worker has a spare core (see placement.ts).
//
// This runs beside guest code, which may patch any prototype: it calls only what it captured.

import { Word } from "./control.ts";

const { load } = Atomics;
const clock = performance.now.bind(performance);

/** Long enough to cover the wake-up of a sleeping peer. */
export const SPIN_MILLISECONDS = 0.1;
const LOADS_PER_CLOCK_READ = 1024;

/** V8 optimises this in every worker. With the clock in the same loop, that took 10 ms each time. */
function poll(words: Int32Array, turn: number): boolean {
  for (let loads = 0; loads < LOADS_PER_CLOCK_READ && words[Word.maySpin] !== 0; loads++) {
    if (load(words, Word.turn) !== turn) return true;
  }
  return false;
}

/** Spins while the turn in the control `words` is `turn`. True if it changed. */
export function spin(words: Int32Array, turn: number): boolean {
  for (let deadline = 0; !poll(words, turn);) {
    if (words[Word.maySpin] === 0) return false;
    if (deadline === 0) deadline = clock() + SPIN_MILLISECONDS;
    else if (clock() > deadline) return false;
  }
  return true;
}
