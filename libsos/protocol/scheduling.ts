// What threads say to the user-level schedulers of libsos. Times are in nanoseconds since boot.

import { Faults } from "../abi/faults.ts";
import { call, protocol, uint } from "../abi/protocol.ts";

/** What a timeout handler serves. */
export const Timeouts = protocol("timeouts", { timeout: Faults.methods.timeout });

/** A periodic task's side of the earliest-deadline-first scheduler. */
export const Edf = protocol("edf", {
  /** Ends the job in hand, if there is one, and answers when the next is released. */
  next: call({}, { release: uint, deadline: uint }),
  /** Ends the job in hand, and asks for no more. */
  leave: call({}, {}),
});
