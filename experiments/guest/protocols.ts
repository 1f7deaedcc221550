// The native servers that experiments put beside the guest. Times are in nanoseconds.

import { array, call, optional, protocol, uint } from "../../libsos/abi/protocol.ts";

export const Hog = protocol("hog", {
  /**
   * From now on it spins at the start of every `period` since boot, for each of `spins` in turn.
   * With no spins it rests, and it does so after `turns` periods, if that is given.
   */
  follow: call({ period: uint, spins: array(uint, 2), turns: optional(uint) }, {}),
});

export const Pinger = protocol("pinger", {
  /** Types a line at the guest every `gap`, and measures how long each takes to come back. */
  ping: call({ count: uint, gap: uint }, { worst: uint, mean: uint }),
});
