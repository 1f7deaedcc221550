// The kernel's side of an address space: its root and the page tables under it.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import type { AddressSpace } from "../../../libsos/abi/objects.ts";
import type { Client, Sender } from "../../../libsos/ipc/client.ts";
import { END_PAGE, PAGE_SIZE } from "../page.ts";
import type { Kernel } from "../ports.ts";

export const PAGES_PER_TABLE = 512;

export class PageTables {
  /** Its calls are posted. */
  readonly root: Sender<typeof AddressSpace.methods>;
  readonly #installer: Client<typeof AddressSpace.methods>;
  /** In the order of their installation, so each comes after the one above it. */
  readonly #tables: CapPointer[] = [];
  /** The last-level tables, by the first page that each covers, over `PAGES_PER_TABLE`. */
  readonly #covered = new Set<number>();

  constructor(private readonly kernel: Kernel, readonly cap: CapPointer) {
    this.root = kernel.postToAddressSpace(cap);
    this.#installer = kernel.addressSpace(cap);
  }

  get count(): number {
    return this.#tables.length;
  }

  /** Whether every page of a short range has its tables. */
  covers(from: number, to: number): boolean {
    for (let key = Math.floor(from / PAGES_PER_TABLE); key * PAGES_PER_TABLE < to; key++) {
      if (!this.#covered.has(key)) return false;
    }
    return true;
  }

  /** False only if no page of the range can be mapped. */
  mayMap(from: number, to: number): boolean {
    if (to - from > PAGES_PER_TABLE) return this.#covered.size > 0;
    return this.covers(from, from + 1) || this.covers(to - 1, to);
  }

  /** Installs the tables that a short range lacks. ENOMEM if the kernel has no memory for them. */
  cover(from: number, to: number): void {
    for (let key = Math.floor(from / PAGES_PER_TABLE); key * PAGES_PER_TABLE < to; key++) {
      if (this.#covered.has(key)) continue;
      const address = key * PAGES_PER_TABLE * PAGE_SIZE;
      let table: CapPointer;
      do this.#tables.push(table = this.kernel.create("pageTable")); while (
        this.#installer.installTable({ table, address }).missing > 0
      );
      this.#covered.add(key);
    }
  }

  /** Deletes the tables, which unmaps everything. */
  clear(): void {
    while (this.#tables.length > 0) this.kernel.remove(this.#tables.pop()!);
    this.#covered.clear();
  }
}

const MAX_SPARE_SPACES = 4;
const MAX_SPARE_TABLES = 32;

/**
 * Keeps a few dead spaces with their tables installed. Programs are laid out alike, so the next one
 * finds most of its tables in place, which saves some twenty kernel calls at each fork and exec.
 */
export class PageTablesPool {
  readonly #spare: PageTables[] = [];

  constructor(private readonly kernel: Kernel) {}

  take(): PageTables {
    return this.#spare.pop() ?? new PageTables(this.kernel, this.kernel.create("addressSpace"));
  }

  give(tables: PageTables): void {
    this.kernel.revoke(tables.cap);
    if (this.#spare.length < MAX_SPARE_SPACES && tables.count <= MAX_SPARE_TABLES) {
      if (tables.count > 0) tables.root.unmap({ address: 0, count: END_PAGE });
      this.#spare.push(tables);
    } else this.#destroy(tables);
  }

  empty(): void {
    while (this.#spare.length > 0) this.#destroy(this.#spare.pop()!);
  }

  #destroy(tables: PageTables): void {
    tables.clear();
    this.kernel.remove(tables.cap);
  }
}
