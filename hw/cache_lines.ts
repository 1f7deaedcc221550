// What it costs cores to share memory, in virtual time. The figures are a model, not measurements.
//
// A line is held by one core that may write it, or by any number that only read it. Any other access
// must wait for the line to move, and the moves of one line happen one after another.
//
// With combining, as on the NYU Ultracomputer, the network merges loads and fetch-and-adds on their
// way to memory. Each then takes the time of one move, however many cores make one at once.

export type Contention = "lines" | "combining";
export type Use = "load" | "store" | "fetch-and-add";

export const LINE_BYTES = 64;
export const MOVE_NANOSECONDS = 60;

interface Line {
  /** A bit for each core that has a copy. */
  holders: number;
  /** When its last move ends. */
  freeAt: number;
}

export class CacheLines {
  /** Caches have no limit of size, and a line's first user has it at once. */
  readonly #lines = new Map<number, Line>();

  constructor(private readonly model: Contention) {}

  /** How long `core` waits for the line at a physical `address`, if it asks at the time `now`. */
  wait(core: number, address: number, use: Use, now: number): number {
    const [number, self] = [Math.floor(address / LINE_BYTES), 1 << core];
    const line = this.#lines.getOrInsertComputed(number, () => ({ holders: self, freeAt: 0 }));
    const combines = this.model === "combining" && use !== "store";
    const isAtMemory = combines && use === "fetch-and-add";
    if (!isAtMemory && (use === "load" ? line.holders & self : line.holders === self)) return 0;
    line.holders = isAtMemory ? 0 : use === "load" ? line.holders | self : self;
    const end = Math.max(now, line.freeAt) + MOVE_NANOSECONDS;
    if (!combines) line.freeAt = end;
    return end - now;
  }
}
