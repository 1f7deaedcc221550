// The life of an address space: made empty or by fork, and destroyed at any moment.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Account } from "./anonymous_pages.ts";
import { ALL_BUT_WRITE } from "./mappings.ts";
import type { Memory } from "./memory.ts";
import { END_PAGE } from "./page.ts";
import { PageTablesPool } from "./page_tables.ts";
import { Space } from "./space.ts";

export class Spaces {
  readonly all: Map<number, Space> = new Map();
  readonly #pool: PageTablesPool;
  #lastId = 0;

  constructor(private readonly memory: Memory) {
    this.#pool = new PageTablesPool(memory.ports.kernel);
  }

  get(id: number): Space {
    const space = this.all.get(id);
    if (!space) throw new Failure(Errno.ESRCH, `there is no address space ${id}`);
    return space;
  }

  create(fileClient: number, account: Account = { pages: 0 }): Space {
    const { leaves } = this.memory;
    const space = new Space(++this.#lastId, this.#pool.take(), account, fileClient, leaves);
    this.all.set(space.id, space);
    return space;
  }

  /** Copies no page and maps none: both spaces find out what they share as they fault. */
  fork(parent: Space, fileClient: number): Space {
    const { leaves, layouts, mappings, pages } = this.memory;
    if (!leaves.hasRoomFor(parent.pages.leafCount) || !layouts.hasRoomFor(parent.regions.size)) {
      throw new Failure(Errno.ENOMEM, "the pager has no room for another copy of this process");
    }
    const child = this.create(fileClient, parent.account);
    child.heapStart = parent.heapStart;
    child.heapEnd = parent.heapEnd;
    child.hasProgram = parent.hasProgram;
    child.stackBottomPage = parent.stackBottomPage;
    parent.pages.forEach(0, END_PAGE, (id, page) => {
      pages.retain(id);
      child.pages.set(page, id);
    });
    layouts.inherit(child, parent);
    mappings.restrict(parent, 0, END_PAGE, ALL_BUT_WRITE);
    return child;
  }

  destroy(space: Space): void {
    const { mappings, layouts, slots } = this.memory;
    space.destroyed = true;
    this.all.delete(space.id);
    mappings.forget(space, 0, END_PAGE);
    this.#pool.give(space.tables);
    layouts.clear(space);
    // The host may have room again.
    slots.limit = slots.total;
    if (this.all.size === 0) this.#pool.empty();
  }
}
