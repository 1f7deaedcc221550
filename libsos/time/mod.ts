/**
 * Threads, scheduling contexts and the policies on top of them, for `import ... from
 * "libsos/time/mod.ts"`. Times are in nanoseconds. docs/scheduling.md is the manual.
 *
 * @module
 */

export { Edf, Timeouts } from "../protocol/scheduling.ts";
export { BareProgram } from "./bare_program.ts";
export { MICROSECOND, MILLISECOND, now, SECOND } from "./clock.ts";
export { Context, type Terms } from "./context.ts";
export { Criticality } from "./criticality.ts";
export { EdfScheduler, type EdfTask, type Timing } from "./edf.ts";
export { Kit } from "./kit.ts";
export { KitThread, type ThreadOptions } from "./thread.ts";
export {
  emergency,
  extend,
  kill,
  type Policy,
  rollback,
  type Timeout,
  TimeoutHandler,
} from "./timeouts.ts";
export { endThread, type WorkerOptions, workerThread } from "./worker_thread.ts";
