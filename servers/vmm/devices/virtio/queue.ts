// A split virtqueue, as in section 2.7 of the virtio 1.2 specification.
//
// The guest lays out three arrays in its own memory. The descriptors name buffers, and link them in
// chains. The guest puts the first descriptor of each request in the available ring, and the device
// puts it in the used ring when it is done.
//
// The guest may write anything there, at any time. So each value is copied out once, and then
// checked before it is used.

import type { GuestMemory } from "../../ports.ts";

export const MAX_QUEUE_SIZE = 128;

const DESCRIPTOR_BYTES = 16;
const DescriptorFlag = { next: 1, deviceWrites: 2, indirect: 4 } as const;
/** Each ring starts with 16 bits of flags, and then a 16-bit count of all that was ever put in. */
const RING_HEADER_BYTES = 4;
const COUNT_OFFSET = 2;
const AVAILABLE_ENTRY_BYTES = 2;
const USED_ENTRY_BYTES = 8;
const NO_INTERRUPT = 1;

/** The guest's driver has broken the rules of virtio. */
export class DriverError extends Error {}

/** Buffers in the guest's memory, seen as one run of bytes. */
export class Buffers {
  length = 0;
  readonly #parts: { address: number; length: number }[] = [];

  constructor(private readonly memory: GuestMemory) {}

  add(address: number, length: number): void {
    if (!this.memory.contains(address, length)) throw new DriverError("a buffer lies outside RAM");
    this.#parts.push({ address, length });
    this.length += length;
  }

  read(offset: number, into: Uint8Array): void {
    this.#forEachPart(offset, into, (address, bytes) => this.memory.read(address, bytes));
  }

  write(offset: number, from: Uint8Array): void {
    this.#forEachPart(offset, from, (address, bytes) => this.memory.write(address, bytes));
  }

  #forEachPart(
    offset: number,
    data: Uint8Array,
    move: (address: number, bytes: Uint8Array) => void,
  ): void {
    if (offset < 0 || offset + data.length > this.length) {
      throw new DriverError("a request's buffers are too short");
    }
    let done = 0;
    for (const { address, length } of this.#parts) {
      const count = Math.min(length - offset, data.length - done);
      if (count > 0) move(address + offset, data.subarray(done, done += count));
      offset = Math.max(0, offset - length);
    }
  }
}

export interface Request {
  readable: Buffers;
  writable: Buffers;
}

export class Virtqueue {
  size = 0;
  ready = false;
  /** The addresses of the three arrays. */
  descriptors = 0n;
  available = 0n;
  used = 0n;
  /** How many requests have been served, modulo 2^16. They are served in order. */
  #served = 0;

  constructor(private readonly memory: GuestMemory) {}

  /**
   * Serves the requests that are waiting. `serve` returns how many bytes it wrote, and `interrupt`
   * is called after each request unless the guest has asked for no interrupts.
   */
  serveAll(serve: (request: Request) => number, interrupt: () => void): void {
    const { size } = this;
    if (size < 1 || size > MAX_QUEUE_SIZE || size & (size - 1)) {
      throw new DriverError(`the queue's size is not a power of two up to ${MAX_QUEUE_SIZE}`);
    }
    const used = this.#locate(this.used, RING_HEADER_BYTES + size * USED_ENTRY_BYTES);
    // The guest fills in a request before it counts it, so the ring must be read first.
    const ring = this.#fetch(this.available, RING_HEADER_BYTES + size * AVAILABLE_ENTRY_BYTES);
    const table = this.#fetch(this.descriptors, size * DESCRIPTOR_BYTES);
    const offered = ring.getUint16(COUNT_OFFSET, true);
    if (((offered - this.#served) & 0xffff) > size) {
      throw new DriverError("more requests are offered than the queue holds");
    }
    while (this.#served !== offered) {
      const slot = this.#served % size;
      const head = ring.getUint16(RING_HEADER_BYTES + slot * AVAILABLE_ENTRY_BYTES, true);
      const written = serve(this.#requestAt(table, head));
      this.#served = (this.#served + 1) & 0xffff;
      this.#store(
        used + RING_HEADER_BYTES + slot * USED_ENTRY_BYTES,
        Uint32Array.of(head, written),
      );
      this.#store(used + COUNT_OFFSET, Uint16Array.of(this.#served));
      // Another processor may change the flag meanwhile, so it is read after the count is written.
      if (!(this.#fetch(this.available, 1).getUint8(0) & NO_INTERRUPT)) interrupt();
    }
  }

  #requestAt(table: DataView, head: number): Request {
    const request = { readable: new Buffers(this.memory), writable: new Buffers(this.memory) };
    for (let index = head, count = 1;; count++) {
      if (index >= this.size) throw new DriverError("a descriptor lies beyond the queue's end");
      if (count > this.size) throw new DriverError("a chain of descriptors is a loop");
      const at = index * DESCRIPTOR_BYTES;
      const address = Number(table.getBigUint64(at, true));
      const length = table.getUint32(at + 8, true);
      const flags = table.getUint16(at + 12, true);
      if (flags & DescriptorFlag.indirect) {
        throw new DriverError("a descriptor is indirect, which the device did not offer");
      }
      if (flags & DescriptorFlag.deviceWrites) request.writable.add(address, length);
      else if (request.writable.length === 0) request.readable.add(address, length);
      else throw new DriverError("a buffer to read follows a buffer to write");
      if (!(flags & DescriptorFlag.next)) return request;
      index = table.getUint16(at + 14, true);
    }
  }

  #locate(address: bigint, length: number): number {
    if (this.memory.contains(Number(address), length)) return Number(address);
    throw new DriverError("the queue lies outside RAM");
  }

  #fetch(address: bigint, length: number): DataView {
    const bytes = new Uint8Array(length);
    this.memory.read(this.#locate(address, length), bytes);
    return new DataView(bytes.buffer);
  }

  #store(address: number, values: Uint16Array | Uint32Array): void {
    this.memory.write(address, new Uint8Array(values.buffer));
  }
}
