// What the pager counts for `--stats`. Reporting is a kernel call, so it is done in batches.

import type { Supervisor } from "./ports.ts";

const NAMES = ["pageFaults", "pageIns", "pageOuts", "filePageIns", "filePageOuts"] as const;

export class Counters {
  pageFaults = 0;
  /** Pages read from swap, and written to it. */
  pageIns = 0;
  pageOuts = 0;
  /** Pages read from mapped files, and written back to them. */
  filePageIns = 0;
  filePageOuts = 0;
  readonly #reported = NAMES.map(() => 0);

  constructor(private readonly supervisor: Supervisor) {}

  report(): void {
    const counters = NAMES.map((name, at) => ({ name, amount: this[name] - this.#reported[at]! }));
    if (counters.every(({ amount }) => amount === 0)) return;
    NAMES.forEach((name, at) => this.#reported[at] = this[name]);
    this.supervisor.count(counters);
  }
}
