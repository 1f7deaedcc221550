// Waits for a shared word by spinning, as long as spinning pays.
//
// A hand-over costs about 0.1 us if the other side spins and 10 us if it sleeps, but a spin that
// ends in sleep has wasted a host core, perhaps the very one that the other side needed. So each
// miss doubles the number of waits that go straight to sleep, and hits win that back.
//
// This runs beside guest code, which may patch any prototype: it calls only what it captured.

const { load } = Atomics;
const clock = performance.now.bind(performance);

/** Long enough to cover the wake-up of a sleeping peer. */
const SPIN_MILLISECONDS = 0.06;
const LOADS_PER_CLOCK_READ = 128;
const MOST_SKIPPED_WAITS = 255;

export class Spinner {
  #penalty = 0;
  #skips = 0;

  /** Spins while `words[index]` is `value` and `words[leave]` is not 0. True if it changed. */
  spin(words: Int32Array, index: number, value: number, leave: number): boolean {
    if (this.#skips > 0) {
      this.#skips--;
      return false;
    }
    let deadline = 0;
    for (let loads = 1; load(words, index) === value; loads++) {
      if (words[leave] === 0) return this.#miss();
      if (loads % LOADS_PER_CLOCK_READ !== 0) continue;
      if (deadline === 0) deadline = clock() + SPIN_MILLISECONDS;
      else if (clock() > deadline) return this.#miss();
    }
    this.#penalty >>= 1;
    return true;
  }

  #miss(): false {
    this.#skips = this.#penalty;
    if (this.#penalty < MOST_SKIPPED_WAITS) this.#penalty = 2 * this.#penalty + 1;
    return false;
  }
}
