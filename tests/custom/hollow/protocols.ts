import { call, oneOf, protocol, string } from "../../../libsos/abi/protocol.ts";

/** The hollow server has no handler for any of these. */
export const Hollow = protocol("hollow", {
  called: call({}, {}),
  awaited: call({}, {}),
  sent: call({}, {}),
  optional: call({}, {}),
  direct: call({}, {}),
});

/** Its description lists this, and it does not serve it. */
export const Unserved = protocol("unserved", { called: call({}, {}) });

/** Its description does not list this. */
export const Unlisted = protocol("unlisted", { called: call({}, {}), sent: call({}, {}) });

export const Asker = protocol("asker", {
  /** Calls the hollow server, and swallows the failure. */
  ask: call({
    how: oneOf(["called", "awaited", "sent", "optional", "unserved", "unlisted", "unlistedSend"]),
  }, { error: string(64) }),
});
