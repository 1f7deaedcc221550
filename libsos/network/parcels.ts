// A batch carries a few bytes for each of many sockets in one message, as one parcel for each. A
// call costs far more than such a parcel does, so a busy server makes its calls in batches.

import { Errno, Failure } from "../abi/errno.ts";
import { BATCH_BYTES } from "./notices.ts";

export const MAX_PARCELS = 64;

export interface Parcel {
  /** A descriptor, a socket or a connection. Each method says which, and what `detail` is. */
  subject: number;
  detail: number;
  bytes: Uint8Array;
}

const At = { subject: 0, detail: 8, length: 16 } as const;
const HEADER_BYTES = 20;

export class Batch {
  count = 0;
  #length = 0;
  /** Where the last parcel begins. */
  #last = 0;
  readonly #view: DataView;

  constructor(private readonly memory: Uint8Array = new Uint8Array(BATCH_BYTES)) {
    this.#view = new DataView(memory.buffer, memory.byteOffset, memory.length);
  }

  /** Whether another parcel of that size fits. */
  hasRoom(size: number): boolean {
    return this.count < MAX_PARCELS && this.#length + HEADER_BYTES + size <= this.memory.length;
  }

  /** Begins a parcel. */
  open(subject: number, detail: number = 0): this {
    const at = this.#last = this.#length;
    this.#view.setFloat64(at + At.subject, subject);
    this.#view.setFloat64(at + At.detail, detail);
    this.#view.setUint32(at + At.length, 0);
    this.#length += HEADER_BYTES;
    this.count++;
    return this;
  }

  /** Adds to the last parcel. Text has one character for each byte. */
  append(piece: Uint8Array | string): void {
    const { memory } = this;
    const start = this.#length;
    if (typeof piece !== "string") memory.set(piece, start);
    else for (let at = 0; at < piece.length; at++) memory[start + at] = piece.charCodeAt(at);
    this.#length += piece.length;
    this.#view.setUint32(this.#last + At.length, this.#length - this.#last - HEADER_BYTES);
  }

  /** Empties the batch. What it held stays valid until the next `open`. */
  take(): Uint8Array {
    const bytes = this.memory.subarray(0, this.#length);
    this.count = this.#length = 0;
    return bytes;
  }
}

/** The parcels' bytes are views of `batch`. */
export function readParcels(batch: Uint8Array): Parcel[] {
  const view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  const parcels: Parcel[] = [];
  for (let at = 0; at < batch.length;) {
    const start = at + HEADER_BYTES;
    const end = start <= batch.length ? start + view.getUint32(at + At.length) : Infinity;
    if (end > batch.length) throw new Failure(Errno.EINVAL, "a batch ends within a parcel");
    if (parcels.length === MAX_PARCELS) {
      throw new Failure(Errno.EINVAL, `a batch holds at most ${MAX_PARCELS} parcels`);
    }
    const subject = view.getFloat64(at + At.subject);
    const detail = view.getFloat64(at + At.detail);
    parcels.push({ subject, detail, bytes: batch.subarray(start, end) });
    at = end;
  }
  return parcels;
}
