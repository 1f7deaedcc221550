import {
  call,
  oneOf,
  optional,
  protocol,
  range,
  string,
  u32,
} from "../../../libsos/abi/protocol.ts";

export const Fragile = protocol("fragile", {
  /** Fails in that way during its first `lives` lives. */
  work: call({
    how: oneOf(["throw", "hang", "fill"]),
    lives: range(0, 100),
    /** What it does before it fails. A `poke` must come from another caller. */
    after: optional(oneOf(["log", "call", "sleep", "timer", "poke"])),
  }, { restarts: u32 }),
  /** Wakes the work that waits for it. */
  poke: call({}, {}),
  /** Is answered by the next `holdings`. */
  park: call({}, {}),
  holdings: call({}, { names: string(200) }),
});
