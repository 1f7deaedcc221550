// Gathers what a server answers on many connections in one round of its event loop, and sends it
// all in one call.

import { SYSTEM_CALLS } from "../../../abi/buffer.ts";
import { connect } from "../../../ipc/client.ts";
import { Batch, readParcels } from "../../../network/parcels.ts";
import { hooks } from "../../../program/loop/hooks.ts";
import { now } from "../../../program/loop/loop.ts";
import { SocketBatches } from "../../../protocol/sockets/batches.ts";
import type { Piece } from "../transport.ts";

/** A larger write gains little from sharing a call, and would be copied more often. */
const MAX_WRITE_BYTES = 16 << 10;
/** An answer that has waited this long is sent before another request is begun. */
const MAX_DELAY_MILLISECONDS = 2;

export interface Writer {
  /** Not all was sent. `result` is the count that was, or an error number negated. */
  fellShort(bytes: Uint8Array, result: number): void;
}

const sockets = connect(SocketBatches, SYSTEM_CALLS);
const batch = new Batch();
/** Whose each parcel is. */
let writers: Writer[] = [];
let heldBytes = 0;
let isOpen = false;
let firstWriteTime = 0;

function flush(): void {
  if (writers.length === 0) return;
  const sent = batch.take();
  const senders = writers;
  const size = heldBytes;
  writers = [];
  heldBytes = 0;
  const { results } = sockets.send({ batch: sent });
  // No result is above its parcel's size, so the sum tells whether any is below it.
  if (results.reduce((sum, result) => sum + result, 0) === size) return;
  readParcels(sent).forEach(({ bytes }, index) => {
    if (results[index] !== bytes.length) senders[index]!.fellShort(bytes, results[index]!);
  });
}

export const outbox = {
  /** Writes are taken from now until `close`. */
  open(): void {
    isOpen = true;
    hooks.flush = flush;
  },

  close(): void {
    isOpen = false;
    flush();
  },

  flushIfLate(): void {
    if (writers.length > 0 && now() - firstWriteTime > MAX_DELAY_MILLISECONDS) flush();
  },

  /** Sends what `writer` has here. That must come before anything else is done to its socket. */
  flushFor(writer: Writer): void {
    if (writers.includes(writer)) flush();
  },

  /** Whether it can take `size` bytes from `writer` now. If not, it has none of that writer's. */
  makeRoom(writer: Writer, size: number): boolean {
    const takes = isOpen && size <= MAX_WRITE_BYTES;
    // A writer has only one parcel, since a second could be sent although the first fell short.
    if (!takes || writers.at(-1) !== writer) this.flushFor(writer);
    if (takes && !batch.hasRoom(size)) flush();
    return takes;
  },

  /** Copies the pieces, for which `makeRoom` has made room. */
  add(writer: Writer, fd: number, pieces: Piece[]): void {
    if (writers.length === 0) firstWriteTime = now();
    if (writers.at(-1) !== writer) {
      writers.push(writer);
      batch.open(fd);
    }
    for (const piece of pieces) {
      batch.append(piece);
      heldBytes += piece.length;
    }
  },
};
