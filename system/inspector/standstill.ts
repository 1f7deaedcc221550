// Stops a machine and its clock for as long as a debugger has any reason to.

import type { HostWorker } from "../../host/worker/host_worker.ts";
import type { Board } from "../../hw/board.ts";

export class Standstill {
  readonly workers: Set<HostWorker> = new Set();
  #reasons = 0;
  #over: (() => void) | undefined;

  /** A recorded run must see nothing of this. Its virtual clock waits for a paused worker anyway. */
  constructor(private readonly board: Board, private readonly isRecorded: boolean) {}

  /** Gives the function that takes this reason away. */
  begin(): () => void {
    if (this.#reasons++ === 0) this.#stop();
    let isOver = false;
    return () => {
      if (!isOver && --this.#reasons === 0) this.#start();
      isOver = true;
    };
  }

  #stop(): void {
    const { board } = this;
    board.counter.stop();
    for (const worker of this.workers) worker.standStill(!board.virtual);
    if (this.isRecorded) return;
    board.held.push(board.holds.add(new Promise<void>((resolve) => this.#over = resolve)));
    board.wake();
  }

  #start(): void {
    const nanoseconds = this.board.counter.start();
    for (const worker of this.workers) worker.goOn(nanoseconds);
    this.#over?.();
  }
}
