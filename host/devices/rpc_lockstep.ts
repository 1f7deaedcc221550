// The socket device under the virtual clock, for a client of ONC RPC (RFC 5531).
//
// TCP cuts replies anywhere, and a server does concurrent calls in any order. Here calls go out one
// at a time, during a wait, and the wait ends with all their replies, whole and in order.
//
// A client that is told to try later waits on the machine's clock, which takes no time on the host.
// So that the server does get time, such replies are held back, for longer as they repeat.

import { setTimeout as sleep } from "node:timers/promises";
import { concatenate } from "../serial/script_decoder.ts";
import { SocketDevice } from "./socket.ts";

const MARK_BYTES = 4;
const LAST_FRAGMENT = 2 ** 31;
/** What claims to be longer is no reply. It is passed on as it is, for the client to refuse. */
const MAX_RECORD_BYTES = 4 << 20;
const CHUNK_BYTES = 256 << 10;

/** Where a reply says how long its verifier is. A status of RPC and one of NFS follow that. */
const VERIFIER_LENGTH_AT = MARK_BYTES + 16;
const NFS3ERR_JUKEBOX = 10008;
const MAX_PAUSE_MILLIS = 1000;

function saysTryLater(reply: Uint8Array): boolean {
  if (reply.length < VERIFIER_LENGTH_AT + 4) return false;
  const view = new DataView(reply.buffer, reply.byteOffset, reply.length);
  const statusAt = VERIFIER_LENGTH_AT + 8 + Math.ceil(view.getUint32(VERIFIER_LENGTH_AT) / 4) * 4;
  return statusAt + 4 <= reply.length && view.getUint32(statusAt) === NFS3ERR_JUKEBOX;
}

interface Exchange {
  unsent: Uint8Array[];
  replies: Uint8Array;
}

function holdsRecord(bytes: Uint8Array): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = 0; at + MARK_BYTES <= bytes.length;) {
    const mark = view.getUint32(at);
    at += MARK_BYTES + mark % LAST_FRAGMENT;
    if (at > MAX_RECORD_BYTES) return true;
    if (mark >= LAST_FRAGMENT) return at <= bytes.length;
  }
  return false;
}

export class RpcLockstep extends SocketDevice {
  readonly #exchanges = new Map<number, Exchange>();
  readonly #chunk = new Uint8Array(CHUNK_BYTES);
  #pauseMillis = 0;

  /** `data` is one whole call. */
  override send({ connection, data }: { connection: number; data: Uint8Array }): object {
    // This fails, as it should, if there is no such connection.
    super.send({ connection, data: new Uint8Array() });
    const exchange = this.#exchanges.get(connection) ?? { unsent: [], replies: new Uint8Array() };
    this.#exchanges.set(connection, exchange);
    exchange.unsent.push(data.slice());
    return {};
  }

  override async wait(request: { connection: number; millis: number }): Promise<object> {
    const { connection } = request;
    const exchange = this.#exchanges.get(connection);
    if (!exchange?.replies.length && !exchange?.unsent.length) {
      throw Object.assign(new Error("no reply is owed"), { code: "ETIMEDOUT" });
    }
    for (let data; (data = exchange.unsent.shift());) {
      super.send({ connection, data });
      let reply: Uint8Array = new Uint8Array();
      while (!holdsRecord(reply)) {
        await super.wait(request);
        const { count } = super.receive({ connection, into: this.#chunk });
        reply = concatenate(reply, this.#chunk.slice(0, count));
      }
      const pause = Math.min(2 * this.#pauseMillis || 1, MAX_PAUSE_MILLIS);
      this.#pauseMillis = saysTryLater(reply) ? pause : 0;
      if (this.#pauseMillis > 0) await sleep(this.#pauseMillis);
      exchange.replies = concatenate(exchange.replies, reply);
    }
    return {};
  }

  override receive(
    { connection, into }: { connection: number; into: Uint8Array },
  ): { count: number } {
    const exchange = this.#exchanges.get(connection);
    if (!exchange) return { count: 0 };
    const part = exchange.replies.subarray(0, into.length);
    into.set(part);
    exchange.replies = exchange.replies.subarray(part.length);
    return { count: part.length };
  }

  override close(request: { connection: number }): object {
    this.#exchanges.delete(request.connection);
    return super.close(request);
  }
}
