// Tells the file server what has changed. Notices ride on the answers to its calls. Those that do not
// fit, or that come from the outside, answer its `wait`.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import {
  BATCH_BYTES,
  NO_BYTES,
  type Notice,
  readNotices,
  writeNotices,
} from "../../../libsos/network/notices.ts";
import { MAX_INLINE_BYTES } from "../../../libsos/protocol/network.ts";
import type { Socket } from "../sockets/socket.ts";
import { countWaitingOutside, hearFromOutside } from "../sockets/tcp.ts";
import type { State } from "../state.ts";

export interface Outcome {
  result: number;
  notices: Uint8Array;
}

export class Announcer {
  readonly #inline = new Uint8Array(MAX_INLINE_BYTES);
  #wake: (() => void) | undefined;

  /** `batch` is `BATCH_BYTES` that can be lent to the device. */
  constructor(private readonly state: State, private readonly batch: Uint8Array) {}

  /** The notice of `subject` is sure to be among those of the answer, if it has changed. */
  outcome(result: number, subject?: Socket): Outcome {
    const { changed } = this.state;
    if (changed.size === 0) return { result, notices: NO_BYTES };
    let length = 0;
    if (subject && changed.delete(subject)) length = this.#write(this.#inline, new Set([subject]));
    length += this.#write(this.#inline.subarray(length), changed);
    if (changed.size > 0) this.#wake?.();
    return { result, notices: this.#inline.slice(0, length) };
  }

  async wait(caller: Caller): Promise<Outcome> {
    const { changed } = this.state;
    while (changed.size === 0 && !caller.cancelled) {
      await new Promise<void>((resolve) => caller.onCancel(this.#wake = resolve));
    }
    if (caller.cancelled) throw new Failure(Errno.EINTR);
    return { result: 0, notices: this.batch.slice(0, this.#write(this.batch, changed)) };
  }

  /** Takes the device's notices. After a restart, ask for `all`. */
  hearOutside(all: boolean): void {
    const { state, batch } = this;
    for (let length = Infinity; length > BATCH_BYTES / 2; all = false) {
      ({ length } = state.outside!.notices({ all, into: batch }));
      for (const notice of readNotices(batch.slice(0, length))) {
        const socket = state.connections.get(notice.subject);
        if (socket) hearFromOutside(state, socket, notice);
        if (notice.subject !== 0) continue;
        for (const listener of state.listeners) countWaitingOutside(state, listener);
      }
    }
    if (state.changed.size > 0) this.#wake?.();
  }

  #write(buffer: Uint8Array, sockets: Set<Socket>): number {
    const noticeOf = (socket: Socket): Notice => socket.notice(this.state.journal.newId());
    return writeNotices(buffer, sockets, noticeOf);
  }
}
