// `sos_share_vm`: processes that share the same addresses see the same pages there. The first to
// share a page brings its contents. A process may write to a page only if all its other sharers
// allow that, and the page lasts until its last sharer has unmapped it or ended.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { CachedFile } from "../frames/file_cache.ts";
import { ALL_BUT_WRITE } from "../page_tables/mappings.ts";
import type { Memory } from "../memory.ts";
import type { Region } from "../spaces/region.ts";
import type { SharedMemory } from "./shared_memory.ts";
import type { Space } from "../spaces/space.ts";

export class SharedByAddress {
  /** The spaces that share something, or once did. */
  readonly sharers: Set<Space> = new Set();

  constructor(private readonly memory: Memory, readonly shared: SharedMemory) {}

  owns(region: Region | undefined): boolean {
    return region?.backing === this.shared;
  }

  mayWrite(space: Space, page: number): boolean {
    for (const other of this.sharers) {
      const region = other === space ? undefined : other.regions.find(page);
      if (this.owns(region) && !region!.grantsWrite) return false;
    }
    return true;
  }

  async share(space: Space, from: number, to: number, grantsWrite: boolean): Promise<void> {
    const { layouts, mappings, pages, resolver } = this.memory;
    // Another thread may fork or map during a wait, so the list is made again until it is empty.
    for (let wanted; (wanted = this.#notYetOwn(space, from, to)).length > 0;) {
      for (const page of wanted) await resolver.resolve(space, page, "patch");
    }
    // A page that the space has alone may be mapped writable until `vacate`, which does no harm.
    space.pages.forEach(from, to, (id, page) => {
      if (this.isShared(page)) return;
      pages.retain(id);
      this.shared.pages.set(page, id);
    });
    const changes = { backing: this.shared, shift: 0, shared: true, zerosFrom: Infinity };
    layouts.change(space, from, to, { ...changes, grantsWrite, wipedByFork: false });
    layouts.vacate(space, from, to);
    this.sharers.add(space);
    if (grantsWrite) return;
    for (const other of this.sharers) {
      if (other !== space) mappings.restrict(other, from, to, ALL_BUT_WRITE);
    }
  }

  inherit(child: Space, parent: Space): void {
    if (this.sharers.has(parent)) this.sharers.add(child);
  }

  /** A space no longer has this range. */
  left(from: number, to: number): void {
    this.shared.pages.forEach(from, to, (id, page) => {
      if (this.isShared(page)) return;
      this.shared.pages.delete(page);
      this.memory.pages.release(id);
    });
  }

  forget(space: Space): void {
    this.sharers.delete(space);
  }

  isShared(page: number): boolean {
    for (const sharer of this.sharers) if (this.owns(sharer.regions.find(page))) return true;
    return false;
  }

  /** The pages that the space is to bring, but still has in common with a file or a relative. */
  #notYetOwn(space: Space, from: number, to: number): number[] {
    const { layouts, pages } = this.memory;
    const found: number[] = [];
    for (const region of layouts.covering(space, from, to)) {
      if (region.shared && !this.owns(region)) {
        throw new Failure(Errno.EINVAL, "part of the range is a shared mapping already");
      }
      if (!(region.backing instanceof CachedFile)) continue;
      if (region.to + region.shift > region.backing.pageCount) {
        throw new Failure(Errno.EFAULT, "part of the range lies beyond the end of its file");
      }
      for (let page = region.from; page < region.to; page++) {
        if (space.pages.get(page) === 0) found.push(page);
      }
    }
    space.pages.forEach(from, to, (id, page) => pages.references[id]! > 1 && found.push(page));
    return found.filter((page) => !this.isShared(page));
  }
}
