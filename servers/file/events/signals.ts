// A signalfd(2). It holds only a set of signals: those that are pending are the process manager's,
// and depend on who reads.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { MAX_SIGNALS_TAKEN, SIGNAL_RECORD_BYTES } from "../../../libsos/protocol/process.ts";
import type { Call } from "../calls/call.ts";
import type { Transfer } from "../open/transfer.ts";
import {
  Condition,
  type Listener,
  listenTo,
  type Unsubscribe,
  unsubscribeAll,
} from "../waiting.ts";
import { type IoOptions, OpenFile, type Opening, READABLE } from "../open/open_file.ts";

export class SignalFile extends OpenFile {
  readonly kind = "signal";
  override readonly uses: Condition = new Condition();
  #signals: Uint8Array;

  /** `signals` are the bytes of a `sigset_t`. */
  constructor(opening: Opening, signals: number[]) {
    super(opening);
    this.#signals = Uint8Array.from(signals);
  }

  watch(signals: number[]): void {
    this.#signals = Uint8Array.from(signals);
    this.touch().uses.notify();
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    const most = Math.min(Math.floor(into.length / SIGNAL_RECORD_BYTES), MAX_SIGNALS_TAKEN);
    if (most === 0) throw new Failure(Errno.EINVAL);
    const [pid, id] = [call.client.id, call.caller.serial];
    for (;;) {
      const { records } = await this.state.outside.process.takeSignals({
        pid,
        signals: this.#signals,
        most,
        id,
      });
      if (records.length > 0 || !this.mayWait(options)) this.uses.notify();
      if (records.length > 0) {
        await into.put(0, records);
        return records.length;
      }
      if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
      await call.wait({ subscribe: (listener) => this.subscribe(listener, READABLE, pid) });
    }
  }

  override seek(): number {
    return 0;
  }

  override async poll(_events: number, pid: number): Promise<number> {
    const { pending } = await this.state.outside.process.pollSignals({
      pid,
      signals: this.#signals,
      wait: false,
    });
    return pending ? READABLE : 0;
  }

  override subscribe(listener: Listener, events: number, pid: number): Unsubscribe {
    if (!(events & READABLE)) return () => {};
    const arrival = this.state.outside.process.pollSignals({
      pid,
      signals: this.#signals,
      wait: true,
    });
    return unsubscribeAll([listenTo(arrival, listener), this.uses.subscribe(listener)]);
  }

  protected override details(): number[] {
    return [...this.#signals];
  }
}
