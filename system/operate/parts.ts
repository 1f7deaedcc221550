// The parts of a running machine that reloading, draining and metrics work with.

import type { OutsideDevice } from "../../host/devices/outside/device.ts";
import type { WorkerPool } from "../../host/worker/pool.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import type { Endpoint } from "../../kernel/objects/objects.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { Methods, Protocol } from "../../libsos/abi/protocol.ts";
import type { AsyncClient } from "../../libsos/ipc/async_client.ts";
import type { Platform, SystemDescription } from "../description.ts";
import type { Settings } from "../options.ts";

export type Phase = "starting" | "running" | "draining";

export interface MachineParts {
  kernel: Kernel;
  system: SystemDescription;
  settings: Settings;
  images: Platform["images"];
  pool: WorkerPool;
  /** In nanoseconds. */
  drainTimeout: number;
  /** Whether the run is recorded or replayed. */
  isRecorded: boolean;
  /** Resolves once the servers have been started. */
  up: Promise<void>;
  phase(): Phase;
  /** Only a machine that lets something cross has this device. */
  outside(): OutsideDevice | undefined;
  server(name: string): Thread | undefined;
  endpointOf(server: string): Endpoint | undefined;
  connect<Declared extends Methods>(
    protocol: Protocol<Declared>,
    server: string,
  ): AsyncClient<Declared>;
  log(line: string): void;
}
