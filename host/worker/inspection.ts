// What a debugger on the host is told of one worker. system/inspector has the debugger.

import type { HostWorker } from "./host_worker.ts";
import type { UserScript } from "./questions.ts";

export interface Inspection {
  /** It ends the worker's URL, by which V8's inspector tells the workers apart. */
  readonly tag: string;
  onStart(worker: HostWorker, buffer: SharedArrayBuffer): void;
  onEnd(): void;
  /** The worker waits for this before it compiles a file of the user's. Gives the code to compile. */
  compiling(script: UserScript): Promise<string>;
}
