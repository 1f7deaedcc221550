// What the counter server can be asked. The kernel refuses any message that does not fit.

import { call, protocol, range, uint } from "libsos";

export const Counter = protocol("counter", {
  /** Adds to the total, and answers with the new total. */
  add: call({ amount: range(1, 1000) }, { total: uint }),
});
