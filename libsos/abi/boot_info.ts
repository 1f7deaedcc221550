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
}
