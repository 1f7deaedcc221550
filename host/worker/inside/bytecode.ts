// Compiles a trusted image from the bytecode of earlier runs, and offers better for later ones.
//
// V8 compiles each function at its first call, which is half of what a server's start costs. So
// what is worth keeping grows as the thread runs. It is offered each time that the thread has had
// twice as many turns as the run that the kept bytecode came from.

import type { Bytecode } from "../image.ts";
import { post } from "./host.ts";
import { compileScript, type Script } from "./vm.ts";

/** Later on V8 starts to drop the bytecode that has not run for a while. */
const MAX_TURNS = 4096;

export class KeptScript {
  readonly #script: Script;
  #turns = 0;
  #nextOffer = 2;

  /** V8 checks only the length of the source, so `kept` must have been filed under all of it. */
  constructor(source: string, filename: string, kept?: Bytecode) {
    this.#script = compileScript(source, filename, kept?.bytes);
    if (kept && !this.#script.cachedDataRejected) this.#nextOffer = 2 * kept.turns;
  }

  evaluate(): unknown {
    return this.#script.runInThisContext();
  }

  /** Making an offer stalls the thread for some 20 ms, so not every worker of an image does. */
  makeNoOffers(): void {
    this.#turns = MAX_TURNS;
  }

  /** Call when the thread has given up the core. */
  turnEnded(): void {
    if (this.#turns >= MAX_TURNS || ++this.#turns !== this.#nextOffer) return;
    this.#nextOffer *= 2;
    post({ bytes: this.#script.createCachedData(), turns: this.#turns } satisfies Bytecode);
  }
}
