// A descriptor that stands for a process. See pidfd_open(2). It is readable once that has ended.

import type { PendingCall } from "../../../libsos/ipc/async_client.ts";
import { OpenFile, type Opening, READABLE } from "../open/open_file.ts";
import { type Listener, listenTo, type Unsubscribe } from "../waiting.ts";

export interface PidfdTarget {
  pid: number;
  /** Tells the process from a later one with the same id. */
  started: number;
  /** Of the call that asked for it. */
  serial: number;
}

export class PidfdFile extends OpenFile {
  readonly kind = "pidfd";
  #ended = false;

  constructor(opening: Opening, public target: PidfdTarget) {
    super(opening);
  }

  async isCollected(): Promise<boolean> {
    return (await this.#ask(false)).collected;
  }

  override async poll(): Promise<number> {
    this.#ended ||= (await this.#ask(false)).ended;
    return this.#ended ? READABLE : 0;
  }

  override subscribe(listener: Listener, events: number): Unsubscribe {
    if (!(events & READABLE) || this.#ended) return () => {};
    return listenTo(this.#ask(true), listener);
  }

  /** A process ends only once. */
  override generation(): number {
    return 0;
  }

  protected override details(): PidfdTarget {
    return this.target;
  }

  #ask(wait: boolean): PendingCall<{ ended: boolean; collected: boolean }> {
    const { pid, started } = this.target;
    return this.state.outside.process.pollEnd({ pid, started, wait });
  }
}
