// Notices that a program is working its way through memory, so that a fault can bring in the pages
// that come next. A fault just past the pages that an earlier one mapped continues that sweep.

const TRACKED = 8;
const GROWTH = 4;

export interface Sweep {
  /** The pages that its latest fault mapped. */
  from: number;
  to: number;
  write: boolean;
  /** How many pages the next fault should bring in: 1 for a lone fault, negative if downwards. */
  stride: number;
}

export class Sweeps {
  /** The most recent first. */
  readonly #sweeps: Sweep[] = [];

  /** The sweep that this fault continues or starts. It may skip up to `slack` pages. */
  note(page: number, write: boolean, slack: number, limit: number): Sweep {
    const sweeps = this.#sweeps;
    for (let index = 0; index < sweeps.length; index++) {
      const sweep = sweeps[index]!;
      const upwards = page >= sweep.to && page <= sweep.to + slack;
      const downwards = page < sweep.from && page >= sweep.from - 1 - slack;
      if (sweep.write !== write || !(upwards || downwards)) continue;
      sweep.stride = Math.min(Math.abs(sweep.stride) * GROWTH, limit) * (upwards ? 1 : -1);
      sweeps.copyWithin(1, 0, index)[0] = sweep;
      return sweep;
    }
    const sweep = { from: page, to: page + 1, write, stride: 1 };
    if (sweeps.unshift(sweep) > TRACKED) sweeps.pop();
    return sweep;
  }
}
