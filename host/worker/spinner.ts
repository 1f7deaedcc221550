// Waits for a shared word by spinning, as long as spinning pays.
//
// A hand-over costs about 0.1 us if the other side spins and 10 us if it sleeps, but a spin that
// ends in sleep has wasted a host core, perhaps the very one that the other side needed. A lone
// miss means little, and the host's scheduler needs a few to spread the threads out. A run of them
// means an overloaded host or a slow peer: ever more waits then go straight to sleep, until a hit.
//
// This runs beside guest code, which may patch any prototype: it calls only what it captured.

import { Word } from "./control.ts";

const { load } = Atomics;
const clock = performance.now.bind(performance);

/** Long enough to cover the wake-up of a sleeping peer. */
const SPIN_MILLISECONDS = 0.1;
const LOADS_PER_CLOCK_READ = 1024;
const MISSES_IN_A_RUN = 4;
const FEWEST_SKIPPED_WAITS = 8;
const MAX_SKIPPED_WAITS = 512;

/** V8 optimises this in every worker. With the clock in the same loop, that took 10 ms each time. */
function poll(words: Int32Array, turn: number): boolean {
  for (let loads = 0; loads < LOADS_PER_CLOCK_READ && words[Word.maySpin] !== 0; loads++) {
    if (load(words, Word.turn) !== turn) return true;
  }
  return false;
}

export class Spinner {
  #misses = 0;
  #penalty = FEWEST_SKIPPED_WAITS;
  #skips: number;

  /** The first `skips` waits go straight to sleep. */
  constructor(skips: number = 0) {
    this.#skips = skips;
  }

  /** Spins while the turn in the control `words` is `turn`. True if it changed. */
  spin(words: Int32Array, turn: number): boolean {
    if (words[Word.maySpin] === 0) return false;
    if (this.#skips > 0) {
      this.#skips--;
      return false;
    }
    // A peer that has already answered says nothing about spinning.
    if (load(words, Word.turn) !== turn) return true;
    for (let deadline = 0; !poll(words, turn);) {
      if (words[Word.maySpin] === 0) return false;
      if (deadline === 0) deadline = clock() + SPIN_MILLISECONDS;
      else if (clock() > deadline) return this.#miss();
    }
    this.#misses = 0;
    this.#penalty = FEWEST_SKIPPED_WAITS;
    return true;
  }

  #miss(): false {
    if (++this.#misses < MISSES_IN_A_RUN) return false;
    this.#misses = 0;
    this.#skips = this.#penalty;
    if (this.#penalty < MAX_SKIPPED_WAITS) this.#penalty *= 2;
    return false;
  }
}
