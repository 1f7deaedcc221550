// The life of an address space: made empty or by fork, and destroyed at any moment.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Account } from "../frames/anonymous_pages.ts";
import { ALL_BUT_WRITE } from "../page_tables/mappings.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE } from "../page.ts";
import { PageTables, PageTablesPool } from "../page_tables/page_tables.ts";
import { EMPTY_SPACE, Space, type SpaceRecord } from "./space.ts";

export class Spaces {
  readonly all: Map<number, Space> = new Map();
  readonly #pool: PageTablesPool;
  /** Only for recovery: an account may outlive the space that it is named after. */
  readonly #restoredAccounts = new Map<number, Account>();

  constructor(
    private readonly memory: Memory,
    /** In pages, for an account that is given no other. */
    private readonly defaultLimit: number,
  ) {
    this.#pool = new PageTablesPool(memory.ports.kernel);
  }

  get(id: number): Space {
    const space = this.all.get(id);
    if (!space) throw new Failure(Errno.ESRCH, `there is no address space ${id}`);
    return space;
  }

  /** It takes over the limits of `relative`, unless it gets a `limit` of its own. */
  create(fileClient: number, relative?: Space, limit?: number): Space {
    const { leaves, mappings, retained, journal } = this.memory;
    const id = retained.newId();
    const tables = mappings.withRoom(() => this.#pool.take());
    const account = relative && limit === undefined
      ? relative.account
      : { id, pages: 0, limit: limit ?? this.defaultLimit };
    const { addressLimit, dataLimit, lockLimit } = relative?.record ?? EMPTY_SPACE;
    const record = {
      ...EMPTY_SPACE,
      root: tables.cap,
      account: account.id,
      memoryLimit: account.limit,
      addressLimit,
      dataLimit,
      lockLimit,
      fileClient,
    };
    const space = new Space(id, tables, account, record, leaves);
    this.all.set(id, space);
    journal.add(["space", id, record]);
    return space;
  }

  update(space: Space, changes: Partial<SpaceRecord>): void {
    space.record = { ...space.record, ...changes };
    this.memory.journal.add(["space", space.id, space.record]);
  }

  /** After a crash: a space with no regions or pages yet. */
  restore(id: number, record: SpaceRecord): Space {
    const { leaves, ports } = this.memory;
    const tables = new PageTables(ports.kernel, record.root);
    const space = new Space(
      id,
      tables,
      this.accountOf(record.account, record.memoryLimit),
      record,
      leaves,
    );
    this.all.set(id, space);
    return space;
  }

  /** After a crash. With no space left to name its limit, an account makes no more pages. */
  accountOf(id: number, limit: number = 0): Account {
    if (!this.#restoredAccounts.has(id)) this.#restoredAccounts.set(id, { id, pages: 0, limit });
    return this.#restoredAccounts.get(id)!;
  }

  /** Copies no page and maps none: both spaces find out what they share as they fault. */
  fork(parent: Space, fileClient: number): Space {
    const { leaves, layouts, mappings, pages } = this.memory;
    if (
      !leaves.hasRoomFor(parent.pages.leafCount) || !layouts.hasRoomFor(parent, parent.regions.size)
    ) {
      throw new Failure(Errno.ENOMEM, "the pager has no room for another copy of this process");
    }
    const child = this.create(fileClient, parent);
    const { heapStart, heapEnd, hasProgram, stackBottomPage } = parent.record;
    this.update(child, { heapStart, heapEnd, hasProgram, stackBottomPage });
    parent.pages.forEach(0, END_PAGE, (id, page) => {
      pages.retain(id);
      child.pages.set(page, id);
    });
    layouts.inherit(child, parent);
    mappings.restrict(parent, 0, END_PAGE, ALL_BUT_WRITE);
    return child;
  }

  destroy(space: Space): void {
    const { mappings, layouts, slots, journal } = this.memory;
    space.destroyed = true;
    this.all.delete(space.id);
    journal.add(["end", space.id]);
    journal.commit();
    mappings.forget(space, 0, END_PAGE);
    this.#pool.give(space.tables);
    layouts.clear(space);
    // The host may have room again.
    slots.limit = slots.total;
    if (this.all.size === 0) this.#pool.empty();
  }
}
