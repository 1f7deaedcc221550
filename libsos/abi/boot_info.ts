// What a worker is told when it starts.

import type { CapPointer } from "./buffer.ts";

export interface BootInfo<Config = unknown> {
  name: string;
  /**
   * Its capabilities by name. To serve, or to call without blocking, it needs `endpoint` (or a
   * bound `notification`) to wait on, and `ipcMemory`, an untyped for reply objects and couriers.
   */
  caps: Record<string, CapPointer>;
  /** How many times this thread was started before. */
  restarts: number;
  config: Config;
  /** Given to the servers of a system, so that their messages can name things. */
  system?: {
    /** The names of all servers, in the order of their badges. */
    servers: string[];
    /** The names of this server's methods, by protocol. */
    methods: Record<string, string[]>;
    /** Whether this server runs on its callers' time. */
    passive?: boolean;
  };
}
