// Where things lie in one address space, as calls to the student's pager.

import { type CapPointer, PAGE_SIZE, PageRights } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { cspace, remove } from "../../../libsos/ipc/objects.ts";
import { Layout } from "../../../libsos/protocol/pager.ts";
import { LabPager } from "../protocol.ts";

const READ_WRITE = PageRights.read | PageRights.write;

const pager = connect(LabPager, capability("my-pager"));

const roundDown = (address: number): number => address - address % PAGE_SIZE;
const roundUp = (address: number): number => roundDown(address + PAGE_SIZE - 1);

export class Space {
  readonly addressSpace: CapPointer;
  faults = 0;
  /** Why the student's pager last refused a fault. */
  refusal = "";
  /** The lengths of the regions that `map` made, by their starts. */
  readonly #mapped = new Map<number, number>();
  #mappedFrom: number = Layout.mapTop;
  #heap = { start: 0, end: 0 };

  constructor(readonly id: number, stackBytes: number) {
    this.addressSpace = pager.create({ space: id }).addressSpace;
    const bytes = Math.min(stackBytes, Layout.stackTop - Layout.mapTop);
    this.addRegion(Layout.stackTop - bytes, bytes, READ_WRITE);
  }

  /** The bits of a protection are those of `PageRights`. */
  addRegion(address: number, length: number, rights: number): void {
    const [start, end] = [roundDown(address), roundUp(address + length)];
    pager.addRegion({ space: this.id, start, end, rights });
  }

  write(start: number, data: Uint8Array): void {
    for (let done = 0; done < data.length;) {
      const address = start + done;
      const from = data.subarray(done, done + PAGE_SIZE - address % PAGE_SIZE);
      pager.write({ space: this.id, address, from });
      done += from.length;
    }
  }

  /** Gives the reason if the access cannot go on. */
  fault(address: number, access: "read" | "write" | "execute"): Failure | undefined {
    this.faults++;
    try {
      pager.fault({ space: this.id, address, access });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.refusal = `my-pager answered ${error.name}: ${error.message}`.slice(0, 100);
      return error;
    }
  }

  addHeap(after: number): void {
    this.#heap = { start: roundUp(after), end: roundUp(after) };
    this.addRegion(this.#heap.start, 0, READ_WRITE);
  }

  /** Gives the heap's end, which 0 leaves where it is. */
  moveHeapEnd(end: number): number {
    const { start } = this.#heap;
    if (end === 0) return this.#heap.end;
    if (start === 0 || end < start || end > this.#mappedFrom) throw new Failure(Errno.ENOMEM);
    pager.resizeRegion({ space: this.id, start, end: roundUp(end) });
    return this.#heap.end = end;
  }

  map(length: number, rights: number): number {
    const start = this.#mappedFrom - length;
    if (start < Math.max(Layout.lowest, this.#heap.end)) throw new Failure(Errno.ENOMEM);
    this.addRegion(start, length, rights);
    this.#mapped.set(start, length);
    return this.#mappedFrom = start;
  }

  unmap(start: number, length: number): void {
    if (this.#mapped.get(start) !== length) {
      throw new Failure(Errno.EINVAL, "in the pager lab, munmap takes all that one mmap gave");
    }
    pager.removeRegion({ space: this.id, start });
    this.#mapped.delete(start);
  }

  /** The other capabilities go first, so that deleting the student's own destroys the object. */
  destroy(): void {
    cspace.revoke({ slot: this.addressSpace });
    remove(this.addressSpace);
    pager.destroy({ space: this.id });
  }
}
