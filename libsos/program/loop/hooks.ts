// Where a program's runtime, and the APIs that are loaded later, change what the event loop does.

import { port } from "../../worker/port.ts";

export type Task = () => void;

export interface Hooks {
  /** A program has system calls, and ends when it has nothing left to do. A server has neither. */
  isProgram: boolean;
  /** Called when there is nothing left to wait for. It ends the thread, or finds more work. */
  idle(): void;
  /** Sees what a task threw. Unless it returns true, that is an uncaught error. */
  thrown?(error: unknown): boolean;
  /** Makes a task that is queued now run in the asynchronous context of now. */
  bind(task: Task): Task;
  /** Takes what `console`, `process` and `Deno` write to descriptors 1 and 2, in their place. */
  output?(fd: number, data: Uint8Array | string): void;
  /** Sees the status with which a program is about to end, and gives the one to end with. */
  exiting?(status: number): number;
  /** Sends the output that is being held back, because the program is ending. */
  flush?(): void;
  /** Called when a program has run out of work, and may give it more. */
  beforeExit?(): void;
  /** The status of a program that runs out of work. */
  exitCode?: number;
}

export const hooks: Hooks = {
  isProgram: false,
  idle: () => port.fail("its module ended, or waits for a promise, with no loop"),
  bind: (task) => task,
};
