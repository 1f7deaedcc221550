import { call, oneOf, protocol, range, string, u32 } from "../../../libsos/abi/protocol.ts";

export const Fragile = protocol("fragile", {
  /** Fails in that way during its first `lives` lives. */
  work: call({ how: oneOf(["throw", "hang", "fill"]), lives: range(0, 100) }, { restarts: u32 }),
  holdings: call({}, { names: string(200) }),
});
