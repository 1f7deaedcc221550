// The link between a sandbox's guest and the host. Internal to SOS.
//
// Each guest has a device of its own, so its capability is all that says who is calling. A message
// is one of the values below, serialized as for `structuredClone`, and crosses in parts.

import { bool, call, lease, oneOf, protocol, u32 } from "../../abi/protocol.ts";

export const MAX_MESSAGE_BYTES = 64 << 20;

export const Link = protocol("link", {
  /** One part of a message for the host. The last part of a guest's last message has no answer. */
  send: call({ part: lease("read"), more: bool }, {}),
  /** Waits for the next part of a message. Each `invoke` has one message among the `answers`. */
  take: call({ queue: oneOf(["requests", "answers"]), into: lease("write") }, {
    length: u32,
    more: bool,
  }),
  /** Sends a whole message and takes from the `requests`, in one entry to the kernel. */
  exchange: call({ part: lease("read"), into: lease("write") }, { length: u32, more: bool }),
});

export interface Start {
  /** Where the module is in the machine. Without `text` it is read from there. */
  path: string;
  text: string | undefined;
  /** The names of the host's functions. */
  functions: string[];
  /** Absent for a plugin, which stays to be called. */
  evaluation?: {
    input: unknown;
    /** The milliseconds after which the host will have ended it, whatever happens. */
    lifetime: number;
  };
}

/** Something that was thrown, as text. */
export interface Thrown {
  name: string;
  message: string;
  stack: string;
  /** As `sos run` would exit. */
  status: number;
}

export type Outcome = { value: unknown } | { thrown: Thrown };

/** The request that starts a guest has this id. Calls count up from it. */
export const START_ID = 0;

export type Request =
  | { kind: "start"; start: Start }
  | { kind: "call"; id: number; name: string; args: unknown[] }
  /** The outcome of a host function that was answered with `later`. */
  | { kind: "settle"; promise: number; outcome: Outcome }
  /** For a guest that was never started. */
  | { kind: "retire" };

export type Answer = Outcome | { later: number };

export type GuestMessage =
  | { kind: "done"; id: number; outcome: Outcome }
  | { kind: "invoke"; name: string; args: unknown[] }
  | { kind: "uncaught"; thrown: Thrown };
