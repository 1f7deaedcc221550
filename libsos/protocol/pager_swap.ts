// The swap device: numbered slots of one page each. Only the pager holds it.

import { MAX_PAGES_PER_MAP } from "../abi/objects.ts";
import { array, call, lease, protocol, u32 } from "../abi/protocol.ts";

const slots = array(u32, MAX_PAGES_PER_MAP);

export const Swap = protocol("swap", {
  /** Fills `into` with these slots, one after another. Each must have been written. */
  read: call({ slots, into: lease("write") }, {}),
  /** Stores the pages of `from` in these slots. ENOSPC if the host has no room. */
  write: call({ slots, from: lease("read") }, {}),
});
