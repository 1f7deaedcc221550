// Shares out the host cores that the kernel does not need among the workers, to spin on.
//
// A worker with a spare core is handed the machine's core in well under a microsecond. One without
// takes turns with the kernel on the kernel's host core, and neither spins: two context switches
// cost less than waking an idle host core does. So a worker in steady use keeps its spare core even
// while others run between its turns.

import { Word } from "./control.ts";

/** A holder that has sat out this many resumptions of others gives its core up. */
const MAX_TURNS_MISSED = 8;

interface SpareCore {
  /** The control words of the worker that holds it. */
  holder: Int32Array | undefined;
  lastTurn: number;
}

/** They belong to the process, however many machines it runs. */
const cores: SpareCore[] = Array.from(
  { length: navigator.hardwareConcurrency - 1 },
  () => ({ holder: undefined, lastTurn: 0 }),
);
let turn = 0;

/** Notes that a worker is being resumed, and gives it a spare core if one can be had. */
export function claimSpareCore(words: Int32Array): void {
  turn++;
  let stalest: SpareCore | undefined;
  for (const core of cores) {
    if (core.holder === words) {
      core.lastTurn = turn;
      return;
    }
    if (stalest === undefined || core.lastTurn < stalest.lastTurn) stalest = core;
  }
  if (stalest === undefined) return;
  const { holder } = stalest;
  if (holder !== undefined) {
    const spinning = holder[Word.workerAsleep] === 0;
    if (spinning && turn - stalest.lastTurn <= MAX_TURNS_MISSED) return;
    holder[Word.maySpin] = 0;
  }
  words[Word.maySpin] = 1;
  stalest.holder = words;
  stalest.lastTurn = turn;
}
