// How a guest's failure reaches the host's program.

import { withoutMeter } from "../../host/worker/metered_text.ts";
import type { Thrown } from "../../libsos/protocol/sandbox/link.ts";
import type { Report } from "./api.d.ts";

/** Its `name`, `message` and `stack` are those of what the guest threw, if it threw. */
export class GuestError extends Error {
  /** As `sos run` would exit: 1 for an error, 124 at the time limit, 137 out of memory. */
  readonly status: number;
  readonly report: Report;

  constructor({ name, message, stack, status }: Thrown, report: Report) {
    // V8 quotes a function's source in some messages.
    super(withoutMeter(message));
    Object.defineProperty(this, "name", { value: name, writable: true, configurable: true });
    this.stack = withoutMeter(stack);
    this.status = status;
    this.report = report;
  }
}

/** A failure that the guest did not throw itself. */
export function ending(status: number, message: string): Thrown {
  return { name: "GuestError", message, stack: `GuestError: ${message}`, status };
}
