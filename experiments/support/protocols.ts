// The protocols that every experiment has.

import { call, lease, protocol, uint } from "../../libsos/abi/protocol.ts";

/** The device through which the host hands trials to the director. Both are JSON. */
export const Bench = protocol("bench", {
  /** The experiment's ELF file. */
  program: call({ into: lease("write") }, { size: uint }),
  /** Gives the last trial's result, if any, and waits for the next setting. */
  exchange: call({ result: lease("read"), into: lease("write") }, { size: uint }),
});

/** What the `server` actor serves. */
export const Work = protocol("work", { run: call({ nanoseconds: uint }, {}) });
