// The virtio block device: section 5.2 of the specification.
//
// A request is a header and any data to write, followed by room for any data to read and for one
// byte of status. It is served within the exit that announces it, and so on the guest's own budget.

import { Failure } from "../../../../libsos/abi/errno.ts";
import type { HostFile } from "../../ports.ts";
import type { VirtioDevice } from "./mmio.ts";
import { type Buffers, DriverError, MAX_QUEUE_SIZE, type Request } from "./queue.ts";

const SECTOR_BYTES = 512;
const HEADER_BYTES = 16;
const Feature = { maxSegments: 1 << 2, readOnly: 1 << 5, flush: 1 << 9 } as const;
const Type = { read: 0, write: 1, flush: 4, getId: 8 } as const;
const Status = { ok: 0, ioError: 1, unsupported: 2 } as const;
const ID = new TextEncoder().encode("sos-disk".padEnd(20, "\0"));
/** A request also needs a descriptor for its header and one for its status. */
const MAX_SEGMENTS = MAX_QUEUE_SIZE - 2;

export class VirtioBlock implements VirtioDevice {
  readonly name = "disk";
  readonly id = 2;
  readonly features: number;
  readonly configuration: number[];
  readonly #sectors: number;
  #hasComplained = false;

  constructor(
    private readonly file: HostFile,
    { bytes, readOnly }: { bytes: number; readOnly: boolean },
    private readonly buffer: Uint8Array,
    private readonly log: (line: string) => void,
  ) {
    const sectors = this.#sectors = Math.floor(bytes / SECTOR_BYTES);
    this.features = Feature.maxSegments | Feature.flush | (readOnly ? Feature.readOnly : 0);
    this.configuration = [sectors >>> 0, Math.floor(sectors / 2 ** 32), 0, MAX_SEGMENTS];
  }

  serve(request: Request, features: number): number {
    const { readable, writable } = request;
    if (writable.length === 0) throw new DriverError("a request has no room for its status");
    const header = new DataView(new ArrayBuffer(HEADER_BYTES));
    readable.read(0, new Uint8Array(header.buffer));
    const type = header.getUint32(0, true);
    const sector = Number(header.getBigUint64(8, true));
    const status = this.#attempt(type, sector, request, features);
    writable.write(writable.length - 1, Uint8Array.of(status));
    return type === Type.read && status === Status.ok ? writable.length : 1;
  }

  #attempt(type: number, sector: number, request: Request, features: number): number {
    try {
      switch (type) {
        case Type.read:
          return this.#read(sector, request.writable);
        case Type.write:
          return this.#write(sector, request.readable, features);
        case Type.flush:
          this.file.flush();
          return Status.ok;
        case Type.getId:
          request.writable.write(0, ID.subarray(0, request.writable.length - 1));
          return Status.ok;
        default:
          return Status.unsupported;
      }
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (!this.#hasComplained) this.log(`its disk failed on the host: ${error.message}`);
      this.#hasComplained = true;
      return Status.ioError;
    }
  }

  #read(sector: number, into: Buffers): number {
    return this.#inParts(sector, into.length - 1, (position, offset, part) => {
      this.file.read({ position, into: part });
      into.write(offset, part);
    });
  }

  #write(sector: number, from: Buffers, features: number): number {
    if (this.features & Feature.readOnly) return Status.ioError;
    const status = this.#inParts(sector, from.length - HEADER_BYTES, (position, offset, part) => {
      from.read(HEADER_BYTES + offset, part);
      this.file.write({ position, from: part });
    });
    // A driver that cannot ask for a flush counts on each write being safe when it ends.
    if (!(features & Feature.flush)) this.file.flush();
    return status;
  }

  #inParts(
    sector: number,
    length: number,
    move: (position: number, offset: number, part: Uint8Array) => void,
  ): number {
    const sectors = length / SECTOR_BYTES;
    if (!Number.isInteger(sectors) || sector + sectors > this.#sectors) return Status.ioError;
    for (let offset = 0; offset < length; offset += this.buffer.length) {
      const part = this.buffer.subarray(0, Math.min(this.buffer.length, length - offset));
      move(sector * SECTOR_BYTES + offset, offset, part);
    }
    return Status.ok;
  }
}
