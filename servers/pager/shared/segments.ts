// System V segments: shared memory that lasts until it has been removed and no region maps it.
// The process manager keeps their keys and permissions.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { PageMap } from "../frames/page_map.ts";
import type { Memory } from "../memory.ts";
import type { Region } from "../spaces/region.ts";
import type { Space } from "../spaces/space.ts";
import { SharedMemory } from "./shared_memory.ts";

/** What the journal keeps of a segment. */
export interface SegmentRecord {
  readonly pages: number;
  readonly name: string;
  readonly inode: number;
  readonly removed: boolean;
  readonly locked: boolean;
  readonly attachedAt: number;
  readonly detachedAt: number;
  readonly lastClient: number;
}

/** Each region that maps it is one user, and the process manager is one until it removes it. */
export class Segment extends SharedMemory {
  readonly #pinned = new Set<number>();

  constructor(id: number, public record: SegmentRecord, private readonly memory: Memory) {
    super(id, record.pages, new PageMap(memory.leaves, id), memory.pages);
  }

  get attachments(): number {
    return this.users - Number(!this.record.removed);
  }

  update(changes: Partial<SegmentRecord>): void {
    this.record = { ...this.record, ...changes };
    this.memory.journal.add(["segment", this.id, this.record]);
  }

  /** If the segment is locked, pins the frames that it has in a range, as far as the limit allows. */
  pin(from: number = 0, to: number = this.size): void {
    if (!this.record.locked) return;
    const { frames, pages } = this.memory;
    this.pages.forEach(from, to, (id) => {
      const frame = pages.frame[id]!;
      if (frame === 0 || this.#pinned.has(frame) || frames.pinnable <= 0) return;
      this.#pinned.add(frame);
      frames.pin(frame);
    });
  }

  unpin(from: number = 0, to: number = this.size): void {
    const { frames, pages } = this.memory;
    this.pages.forEach(from, to, (id) => {
      if (this.#pinned.delete(pages.frame[id]!)) frames.unpin(pages.frame[id]!);
    });
  }

  protected override free(): void {
    this.unpin();
    super.free();
    this.memory.segments.all.delete(this.id);
    this.memory.journal.add(["freed", this.id]);
  }
}

export class Segments {
  readonly all: Map<number, Segment> = new Map();

  constructor(private readonly memory: Memory) {}

  get(id: number): Segment {
    const segment = this.all.get(id);
    if (!segment) throw new Failure(Errno.EINVAL, `there is no segment ${id}`);
    return segment;
  }

  create(description: Pick<SegmentRecord, "pages" | "name" | "inode">): Segment {
    const unused = { removed: false, locked: false, attachedAt: 0, detachedAt: 0, lastClient: 0 };
    const segment = this.restore(this.memory.retained.newId(), { ...description, ...unused });
    this.memory.journal.add(["segment", segment.id, segment.record]);
    return segment;
  }

  restore(id: number, record: SegmentRecord): Segment {
    const segment = new Segment(id, record, this.memory);
    if (!record.removed) segment.retain();
    this.all.set(id, segment);
    return segment;
  }

  remove(segment: Segment): void {
    if (segment.record.removed) return;
    segment.update({ removed: true });
    segment.release();
  }

  /** Notes that a space got or lost a region. As on Linux, `fork`, `munmap` and exit count too. */
  stamp(space: Space, backing: Region["backing"], time: "attachedAt" | "detachedAt"): void {
    if (!(backing instanceof Segment)) return;
    backing.update({ [time]: this.memory.ports.kernel.now(), lastClient: space.record.fileClient });
  }
}
