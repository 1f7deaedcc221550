// The root server, and the devices that belong to the machine as a whole.

import type { ProtocolDescription } from "../abi/description.ts";
import { Faults } from "../abi/faults.ts";
import { array, call, object, protocol, range, string, u32, uint } from "../abi/protocol.ts";

const name = string(64);
const status = range(0, 255);

export const Root = protocol("root", {
  /** Stops the machine with this exit status. Flush files first. */
  powerOff: call({ status }, {}),
  /** The server at `index`, the root server first; ENOENT past the last. Times in nanoseconds. */
  server: call({ index: u32 }, {
    name,
    state: name,
    waitsFor: string(400),
    priority: u32,
    budget: uint,
    period: uint,
    used: uint,
    restarts: u32,
  }),
  /** Makes a server fail on the spot. */
  crash: call({ name }, {}),
  /** A server's first capability at or after slot `from`; ENOENT past the last. */
  capability: call({ name, from: u32 }, {
    slot: u32,
    type: name,
    name: string(400),
    rights: u32,
    badge: uint,
  }),
  /** The limits of a server's heap, its retained memory and its untyped memory, in bytes. */
  memory: call({ name }, { heap: uint, retained: uint, untyped: uint }),
  /** Gives a server another budget, in nanoseconds. */
  setBudget: call({ name, budget: uint, period: uint }, {}),
  /**
   * Replaces the code of a server, or of a program of /boot, with what its files hold now. ENOEXEC
   * if that does not build or cannot start, and the old code then runs.
   */
  reload: call({ name }, {}),
});

/** How a server starts one of its `onDemand` servers. The badge says which. */
export const RootStart = protocol("root.start", {
  /** Answers once that server has been started, by this call or an earlier one. */
  start: call({}, {}),
});

/** How the root server hears that a server has crashed, or has used up its budget. */
export const RootFaults = protocol("root.faults", {
  crashed: Faults.methods.crashed,
  timeout: Faults.methods.timeout,
});

/** A server's badge at its peers is this plus its place in the system. */
export const SERVER_BADGE = 2 ** 40;

export type TimeoutPolicyName = "rollback" | "emergency" | "extend" | "kill";

/** One server, as the root server is told to set it up. Times are in nanoseconds. */
export interface ServerPlan {
  name: string;
  protocols: ProtocolDescription[];
  /** Those that processes may call. */
  programProtocols: string[];
  priority: number;
  /** Its priority while its budget keeps running out. */
  throttledPriority?: number;
  maxPriority: number;
  budget: number;
  period: number;
  core: number;
  passive: boolean;
  /** For when a client's budget ends in it. `reserve` is enough to finish any request. */
  timeout?: { policy: TimeoutPolicyName; reserve: number };
  restart: boolean;
  /** Set if it starts only when a server that may call it asks for that. */
  onDemand?: boolean;
  /** Set if it gets `ownEndpoint`, to mint its threads' fault handlers from. */
  ownEndpoint?: boolean;
  memoryBytes: number;
  heapBytes: number;
  retainedBytes: number;
  /** The servers that it may call. */
  calls: string[];
  /** The root server's own capabilities that it gets copies of, by its name for each. */
  grants: Record<string, string>;
  /** Each signals bit 0, 1, ... of its notification, in this order. */
  irqs: Record<string, number>;
  /** The servers whose program protocols it may hand to processes. */
  ports: string[];
  config: unknown;
}

export interface RootConfig {
  servers: ServerPlan[];
}

export const Power = protocol("power", {
  /** Every server has been started. */
  up: call({}, {}),
  off: call({ status }, {}),
});

/** SOS's own messages and counters, which go to the host and not to the console. */
export const Log = protocol("log", {
  /** One line for standard error; "sos: " is put before it. */
  line: call({ text: string(940) }, {}),
  /** Adds to the counters that `--stats` writes. */
  count: call({ counters: array(object({ name, amount: uint }), 16) }, {}),
});
