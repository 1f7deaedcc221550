// The options for operating a machine. They are no part of its settings, which a recording keeps.

import { NEEDS_HOST_CLOCK } from "../network_options.ts";
import { type Duration, parseDuration, UsageError } from "../units.ts";

export interface OperatingOptions {
  /** Reloads the system's own servers and programs when their files change. */
  watch?: boolean;
  /** Serves /metrics and /health on this loopback port. With 0 a free one is chosen. */
  metrics?: number;
  /** How long requests in flight get to finish, in `drain` and `reload`. The default is "25s". */
  drainTimeout?: Duration;
}

/** Kubernetes kills a program 30 s after SIGTERM, and files must be flushed before that. */
const DEFAULT_DRAIN_TIMEOUT = "25s";

export function drainTimeoutOf({ drainTimeout }: OperatingOptions): number {
  try {
    return parseDuration(drainTimeout ?? DEFAULT_DRAIN_TIMEOUT);
  } catch (error) {
    throw new UsageError(`--drain-timeout: ${(error as Error).message}`);
  }
}

export function checkOperatingOptions(
  options: OperatingOptions & { system?: unknown },
  virtual: boolean,
): void {
  const { watch, metrics, system } = options;
  drainTimeoutOf(options);
  if (metrics != null && !(Number.isInteger(metrics) && metrics >= 0 && metrics <= 65535)) {
    throw new UsageError("--metrics: must be a port, from 0 to 65535");
  }
  if (watch && !system) {
    throw new UsageError("--watch reloads a system's servers and programs, so it needs --system");
  }
  if (virtual && (watch || metrics != null)) {
    throw new UsageError(`${watch ? "--watch" : "--metrics"} ${NEEDS_HOST_CLOCK}`);
  }
}
