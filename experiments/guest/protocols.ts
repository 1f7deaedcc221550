// The native servers that experiments put beside the guest. Times are in nanoseconds.

import { array, call, protocol, uint } from "../../libsos/abi/protocol.ts";

export const Hog = protocol("hog", {
  /**
   * From now on it spins at the start of every `period` since boot, for each of `spins` in turn.
   * With no spins it rests.
   */
  follow: call({ period: uint, spins: array(uint, 2) }, {}),
});

export const Pinger = protocol("pinger", {
  /** Types a line at the guest every `gap`, and measures how long each takes to come back. */
  ping: call({ count: uint, gap: uint }, { worst: uint, mean: uint }),
});
