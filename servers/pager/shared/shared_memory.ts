// Anonymous pages that several regions share: those of `MAP_SHARED | MAP_ANONYMOUS`, of a System V
// segment, or of `sos_share_vm`.

import type { AnonymousPages } from "../frames/anonymous_pages.ts";
import type { PageMap } from "../frames/page_map.ts";

/** The id of the pages of `sos_share_vm`, which are there from the start. */
export const SHARED_BY_ADDRESS = 2 ** 31 - 1;

export class SharedMemory {
  protected users = 0;

  constructor(
    readonly id: number,
    /** In pages. */
    readonly size: number,
    /** Index to anonymous page. */
    readonly pages: PageMap,
    private readonly store: AnonymousPages,
  ) {}

  retain(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) this.free();
  }

  protected free(): void {
    this.pages.drain(0, this.size, (id) => this.store.release(id));
  }
}
