// The root server, and the devices that belong to the machine as a whole.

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
});

export const Power = protocol("power", {
  off: call({ status }, {}),
});

/** SOS's own messages and counters, which go to the host and not to the console. */
export const Log = protocol("log", {
  /** One line for standard error; "sos: " is put before it. */
  line: call({ text: string(940) }, {}),
  /** Adds to the counters that `--stats` writes. */
  count: call({ counters: array(object({ name, amount: uint }), 16) }, {}),
});
