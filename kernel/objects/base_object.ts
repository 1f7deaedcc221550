// What every kernel object has: the memory that it was charged, and the count that keeps it alive.
//
// An object is a JavaScript object, but it is also given a range of untyped memory, so that a
// thread can make no more objects than it can pay for. Only frames and page tables keep their
// contents in that range. `Untyped` sets the memory fields; capabilities and lifetime.ts keep the
// count.

import type { Untyped } from "./untyped.ts";

export class BaseObject {
  /** Capabilities to it, and unfinished work on it. At zero it is destroyed. */
  references = 0;
  /** Set when its destruction starts. */
  dead = false;
  /** Where its memory came from. Undefined for what the kernel made at boot. */
  origin: Untyped | undefined;
  physical = 0;
  bytes = 0;
}
