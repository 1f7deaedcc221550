// The host's device through which the root server gets a server's new code.

import { bool, call, protocol, string } from "../../abi/protocol.ts";

const name = string(64);

export const Reloader = protocol("reloader", {
  /** Builds a server's code as it is now. ENOEXEC if that has a fault. */
  build: call({ name }, {}),
  /** The server has stopped. Its next worker runs what was built. */
  install: call({ name }, {}),
  /** Whether the installed code has begun to receive requests. If so, the old code is dropped. */
  confirm: call({ name }, { serving: bool }),
  /** Puts back the old code, and the retained memory as that code left it. */
  revert: call({ name }, {}),
  /** Rebuilds a program of /boot, and restarts it if it starts with the machine. */
  program: call({ name }, {}),
});
