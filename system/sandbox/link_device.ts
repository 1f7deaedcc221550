// The host's end of a guest's link. Its protocol is libsos/protocol/sandbox/link.ts.
//
// The guest may call the device in any way that the protocol allows, so nothing here trusts it.

import { Buffer } from "node:buffer";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { MAX_MESSAGE_BYTES } from "../../libsos/protocol/sandbox/link.ts";

interface Taken {
  length: number;
  more: boolean;
}

/** Parts are few and large, so that the list of them takes no room to speak of. */
const MAX_PARTS = 4096;

/** Messages for the guest, in order. */
class Queue {
  readonly #messages: { rest: Uint8Array; onTaken: (() => void) | undefined }[] = [];
  #taker: (() => void) | undefined;

  /** `onTaken` is called once the guest has all of it. */
  put(message: Uint8Array, onTaken?: () => void): void {
    this.#messages.push({ rest: message, onTaken });
    const taker = this.#taker;
    this.#taker = undefined;
    taker?.();
  }

  take(into: Uint8Array): Taken | Promise<Taken> {
    if (this.#taker) throw new Failure(Errno.EBUSY, "another call waits for that queue");
    if (this.#messages.length > 0) return this.#next(into);
    return new Promise((resolve) => this.#taker = () => resolve(this.#next(into)));
  }

  #next(into: Uint8Array): Taken {
    const first = this.#messages[0]!;
    const length = Math.min(into.length, first.rest.length);
    into.set(first.rest.subarray(0, length));
    first.rest = first.rest.subarray(length);
    const more = first.rest.length > 0;
    if (!more) this.#messages.shift()!.onTaken?.();
    return { length, more };
  }
}

export interface LinkListener {
  /** The guest has called for the first time, from the worker that has this buffer. */
  connected(buffer: ArrayBufferLike): void;
  /** The bytes are valid only during the call. False if the guest is to run no further. */
  received(message: Uint8Array): boolean;
}

export class LinkDevice {
  readonly requests = new Queue();
  readonly answers = new Queue();
  #parts: Uint8Array[] = [];
  #length = 0;
  #connected = false;

  constructor(private readonly listener: LinkListener) {}

  send({ part, more }: { part: Uint8Array; more: boolean }): object {
    if (this.#length + part.length > MAX_MESSAGE_BYTES || this.#parts.length >= MAX_PARTS) {
      throw new Failure(Errno.EMSGSIZE);
    }
    this.#parts.push(more ? part.slice() : part);
    this.#length += part.length;
    if (more) return {};
    const whole = this.#parts.length === 1 ? part : Buffer.concat(this.#parts);
    this.#parts = [];
    this.#length = 0;
    return this.listener.received(whole) ? {} : new Promise(() => {});
  }

  take(
    { queue, into }: { queue: "requests" | "answers"; into: Uint8Array },
  ): Taken | Promise<Taken> {
    if (!this.#connected) this.listener.connected(into.buffer);
    this.#connected = true;
    return this[queue].take(into);
  }

  exchange({ part, into }: { part: Uint8Array; into: Uint8Array }): object {
    const sent = this.send({ part, more: false });
    return sent instanceof Promise ? sent : this.requests.take(into);
  }
}
