// What all kernel objects share: the memory that they stand in, and the count that keeps them alive.

import type { Untyped } from "./untyped.ts";

export abstract class Counted {
  /** Capabilities to it, and unfinished work on it. At zero it is destroyed. */
  references = 0;
  /** Set when destruction starts. */
  dead = false;
  /** Where its memory came from, unless the kernel made it at boot. */
  origin: Untyped | undefined;
  physical = 0;
  bytes = 0;
}
