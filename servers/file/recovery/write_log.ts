// The writes that the NFS server has taken but not yet committed, oldest first. The log lies in
// memory that outlives a crash of the file server, and each write is one record of it.

import { Log } from "../../../libsos/recovery/log.ts";
import { MAX_HANDLE_BYTES, VERIFIER_BYTES } from "../nfs/wire.ts";
import { XdrReader, XdrWriter } from "../nfs/xdr.ts";

export interface LoggedWrite {
  handle: string;
  position: number;
  /** Names the life of the NFS server in which it took the write. */
  verifier: string;
  data: Uint8Array;
}

/** The most that a record takes beyond its data. */
export const ENTRY_OVERHEAD = 128;

export class WriteLog {
  readonly #log: Log;

  /** `memory` is all zeros, or as an earlier log left it. */
  constructor(memory: Uint8Array) {
    this.#log = new Log(memory);
  }

  get used(): number {
    return this.#log.used;
  }

  get free(): number {
    return this.#log.capacity - this.#log.used;
  }

  append({ handle, position, verifier, data }: LoggedWrite): void {
    const record = new XdrWriter().hex(handle).hyper(position).fixedHex(verifier).opaque(data);
    this.#log.appendBytes(0, 0, record.finish());
    this.#log.commit();
  }

  /** Their data is a view of the log, good until it is cleared. */
  writes(): LoggedWrite[] {
    const writes: LoggedWrite[] = [];
    this.#log.forEach((place) => {
      const record = new XdrReader(this.#log.bytesAt(place)!);
      writes.push({
        handle: record.opaque(MAX_HANDLE_BYTES).toHex(),
        position: record.hyper(),
        verifier: record.fixedHex(VERIFIER_BYTES),
        data: record.opaque(Infinity),
      });
    });
    return writes;
  }

  clear(): void {
    this.#log.clear();
  }
}
