// The writes that the NFS server has taken but not yet committed, oldest first. The log lies in
// memory that outlives a crash of the file server.
//
//   | end | handle, position, verifier, data | handle, position, ... |      free      |
//
// An entry counts once `end` has moved past it.

import { MAX_HANDLE_BYTES, VERIFIER_BYTES } from "../nfs/wire.ts";
import { XdrReader, XdrWriter } from "../nfs/xdr.ts";

export interface LoggedWrite {
  handle: string;
  position: number;
  /** Names the life of the NFS server in which it took the write. */
  verifier: string;
  data: Uint8Array;
}

const END_BYTES = 4;
/** The most that an entry takes beyond its data. */
export const ENTRY_OVERHEAD = 96;

export class WriteLog {
  readonly #header: DataView;
  readonly #entries: Uint8Array;

  /** `memory` is all zeros, or as an earlier log left it. */
  constructor(memory: Uint8Array) {
    this.#header = new DataView(memory.buffer, memory.byteOffset, END_BYTES);
    this.#entries = memory.subarray(END_BYTES);
  }

  get used(): number {
    return this.#header.getUint32(0);
  }

  get free(): number {
    return this.#entries.length - this.used;
  }

  append({ handle, position, verifier, data }: LoggedWrite): void {
    const entry = new XdrWriter().hex(handle).hyper(position).fixedHex(verifier).opaque(data);
    this.#entries.set(entry.finish(), this.used);
    this.#header.setUint32(0, this.used + entry.finish().length);
  }

  /** Their data is a view of the log, good until it is cleared. */
  writes(): LoggedWrite[] {
    const entries = new XdrReader(this.#entries);
    const writes = [];
    while (entries.skip(0) < this.used) {
      writes.push({
        handle: entries.opaque(MAX_HANDLE_BYTES).toHex(),
        position: entries.hyper(),
        verifier: entries.fixedHex(VERIFIER_BYTES),
        data: entries.opaque(Infinity),
      });
    }
    return writes;
  }

  clear(): void {
    this.#header.setUint32(0, 0);
  }
}
