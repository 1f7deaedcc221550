// Chooses the host core on which each worker takes its turns.
//
// The kernel and a worker run one after the other, so what counts is the cost of the hand-over:
//
//   the worker spins on a spare core       under 1 us, but it keeps that core from other work
//   it sleeps, on the kernel's own core    about 10 us
//   it sleeps, on another core             20 us or more on a virtual machine, and cold caches
//
// Left alone, Linux chooses the last. So a worker whose turns come in quick succession gets a spare
// core, and any other is tied to the kernel's core. One that runs for long is left to the host.

import { keepAway, stayOnThisCore, thisCore, tie, untie } from "./affinity.ts";
import { Word } from "./control.ts";
import { SPIN_MILLISECONDS } from "./spinner.ts";

/** A worker earns a point if its turn comes soon enough for spinning to help, or loses this many. */
const MISS_POINTS = 4;
/** A point is worth what spinning saves in one turn. */
const POINTS_PER_MILLISECOND = 40;
const POINTS = { first: 64, most: 256 } as const;
/** The points that win a spare core. They double each time that the core is soon lost again. */
const PRICE = { least: 16, most: 256 } as const;
/** A spare core has paid for itself after this many turns. */
const PAYING_TURNS = 256;
/** A holder that has sat out this many turns of others gives its core up. */
const MAX_TURNS_MISSED = 8;
/** How many turns a worker is left to the host after a long run. */
const TURNS_UNTIED = 4;

/** Who holds each spare core. They belong to the process, however many machines it runs. */
const holders: (Placement | undefined)[] = new Array(navigator.hardwareConcurrency - 1).fill(
  undefined,
);
/** Counts the turns of all workers. */
let turn = 0;

export class Placement {
  #points = 0;
  #price: number = PRICE.least;
  #lastTurn = 0;
  #lastWaitEnded = -Infinity;
  #turnsHeld = 0;
  #turnsUntied = 0;
  /** At most one of these is a core: the one that it is tied to, or is kept away from. */
  #tiedTo = -1;
  #awayFrom = -1;

  constructor(private readonly words: Int32Array, private readonly thread: number | undefined) {}

  /** Call it just before the worker is resumed. */
  beforeTurn(): void {
    const { words, thread } = this;
    this.#lastTurn = ++turn;
    const isAsleep = words[Word.workerAsleep] !== 0;
    if (words[Word.maySpin] === 0) this.#bid();
    else this.#review(isAsleep);
    if (thread === undefined || !isAsleep) return;
    if (this.#turnsUntied > 0) this.#turnsUntied--;
    else if (words[Word.maySpin] === 0) this.#tie(thread, stayOnThisCore());
    else this.#keepAway(thread, thisCore());
  }

  /**
   * The kernel will `sleep` until the turn ends. If it has spun, the worker was slow, or more likely
   * the host has given its core to another thread, and it should be free to use the kernel's.
   */
  keepsKernelWaiting(sleep: () => void): void {
    if (this.words[Word.maySpin] === 0) {
      sleep();
      this.#lastWaitEnded = performance.now();
      return;
    }
    this.#untie();
    const start = performance.now();
    sleep();
    this.#points -= MISS_POINTS + (POINTS_PER_MILLISECOND * (performance.now() - start) | 0);
  }

  /** The worker's turn has outlasted a wait, so it and the kernel may each need a core. */
  runsLong(): void {
    this.#turnsUntied = TURNS_UNTIED;
    this.#untie();
  }

  /** The worker has ended, or its host thread passes to another guest. */
  end(): void {
    this.#giveUpCore();
    this.#untie();
  }

  #bid(): void {
    const isQuick = performance.now() - this.#lastWaitEnded < SPIN_MILLISECONDS;
    this.#points = Math.max(0, this.#points + (isQuick ? 1 : -MISS_POINTS));
    if (this.#points < this.#price) return;
    this.#points = this.#price;
    const core = holders.findIndex((one) => !one || turn - one.#lastTurn > MAX_TURNS_MISSED);
    if (core < 0) return;
    const holder = holders[core];
    if (holder) holder.#giveUpCore();
    holders[core] = this;
    this.words[Word.maySpin] = 1;
    this.#points = POINTS.first;
    this.#turnsHeld = 0;
  }

  #review(isAsleep: boolean): void {
    this.#turnsHeld++;
    this.#points = isAsleep ? this.#points - MISS_POINTS : Math.min(this.#points + 1, POINTS.most);
    if (this.#points <= 0) this.#giveUpCore();
  }

  #giveUpCore(): void {
    const core = holders.indexOf(this);
    if (core < 0) return;
    holders[core] = undefined;
    this.words[Word.maySpin] = this.#points = 0;
    const hasPaid = this.#turnsHeld >= PAYING_TURNS;
    this.#price = hasPaid ? PRICE.least : Math.min(2 * this.#price, PRICE.most);
  }

  #tie(thread: number, core: number): void {
    if (this.#tiedTo !== core) tie(thread, core);
    this.#tiedTo = core;
    this.#awayFrom = -1;
  }

  #keepAway(thread: number, core: number): void {
    if (this.#awayFrom !== core) keepAway(thread, core);
    this.#awayFrom = core;
    this.#tiedTo = -1;
  }

  #untie(): void {
    if (this.#tiedTo >= 0 || this.#awayFrom >= 0) untie(this.thread!);
    this.#tiedTo = this.#awayFrom = -1;
  }
}
