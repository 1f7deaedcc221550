// Random memory calls in several spaces, checked against a plain model of what each page holds.

import assert from "node:assert/strict";
import { Advice, MapFlag, Prot, RemapFlag } from "../../libsos/linux/memory.ts";
import type { Random } from "../differential/random.ts";
import { count, type Guest, outcome, PAGE, PRIVATE_ZEROS, READ_WRITE } from "./client.ts";

interface Page {
  protection: number;
  /** Shared pages have one cell between them. */
  cell: { tag: number };
  shared: boolean;
  /** Tells the mappings apart, since `mremap` works within one. */
  mapping: number;
}

interface Modelled {
  guest: Guest;
  pages: Map<number, Page>;
}

/** Fixed mappings fall in here, across the boundary between two page tables at every level. */
const WINDOW = { first: 2 ** 27 - 100, size: 200 };
const MAX_SPACES = 5;
const MAX_PAGES = 40;

export class Model {
  readonly #spaces: Modelled[];
  #lastTag = 0;

  constructor(private readonly random: Random, first: Guest) {
    this.#spaces = [{ guest: first, pages: new Map() }];
  }

  async step(): Promise<void> {
    const space = this.random.pick(this.#spaces);
    await this.random.pick<(space: Modelled) => Promise<unknown>>([
      this.#map,
      this.#map,
      this.#unmap,
      this.#protect,
      this.#remap,
      this.#discard,
      this.#forkOrEnd,
      this.#write,
      this.#write,
      this.#write,
      this.#write,
      this.#readAll,
      this.#readAll,
    ]).call(this, space);
  }

  /** Checks every page and every region, and destroys the spaces. */
  async finish(): Promise<void> {
    for (const space of this.#spaces) {
      for (const page of space.pages.keys()) await this.#read(space, [page]);
      const { size, stack } = await space.guest.control.usage({ space: space.guest.space });
      assert.equal(size - stack, space.pages.size);
      await space.guest.destroy();
    }
  }

  #range(): number[] {
    const first = WINDOW.first + this.random.below(WINDOW.size);
    return count(this.random.between(1, MAX_PAGES), first);
  }

  /** Pages in a row that are mapped alike. */
  #mappedRange({ pages }: Modelled): number[] {
    if (pages.size === 0) return [];
    const first = this.random.pick([...pages.keys()]);
    const { mapping, protection } = pages.get(first)!;
    const range = count(this.random.between(1, MAX_PAGES), first);
    const end = range.findIndex((page) =>
      pages.get(page)?.mapping !== mapping || pages.get(page)!.protection !== protection
    );
    return end < 0 ? range : range.slice(0, end);
  }

  async #map({ guest, pages }: Modelled): Promise<void> {
    const range = this.#range();
    const shared = this.random.chance(0.2);
    const fixed = this.random.chance(0.9);
    const flags = (shared ? MapFlag.shared | MapFlag.anonymous : PRIVATE_ZEROS) |
      (fixed ? MapFlag.fixed : 0) | (this.random.chance(0.1) ? MapFlag.populate : 0);
    const address = await guest.map(range.length, { address: range[0]! * PAGE, flags });
    const mapping = ++this.#lastTag;
    for (const page of count(range.length, address / PAGE)) {
      assert.ok(fixed || !pages.has(page));
      pages.set(page, { protection: READ_WRITE, cell: { tag: 0 }, shared, mapping });
    }
  }

  async #unmap({ guest, pages }: Modelled): Promise<void> {
    const range = this.#range();
    await guest.linux.munmap(span(range));
    for (const page of range) pages.delete(page);
  }

  async #protect(space: Modelled): Promise<void> {
    const range = this.#mappedRange(space);
    const protection = this.random.pick([Prot.none, Prot.read, READ_WRITE, READ_WRITE]);
    await space.guest.linux.mprotect({ ...span(range), protection });
    for (const page of range) space.pages.get(page)!.protection = protection;
  }

  async #remap(space: Modelled): Promise<void> {
    const { guest, pages } = space;
    const range = this.#mappedRange(space);
    if (range.length === 0) return;
    const moved = range.map((page) => pages.get(page)!);
    const { shared, protection } = moved[0]!;
    const size = this.random.between(1, shared ? range.length : 2 * MAX_PAGES);
    const request = { newLength: size * PAGE, flags: RemapFlag.mayMove, newAddress: 0 };
    const { result } = await guest.linux.mremap({ ...span(range), ...request });
    for (const page of range) pages.delete(page);
    const mapping = ++this.#lastTag;
    count(size, result / PAGE).forEach((page, at) => {
      assert.ok(!pages.has(page));
      pages.set(page, { shared, protection, cell: moved[at]?.cell ?? { tag: 0 }, mapping });
    });
  }

  async #discard(space: Modelled): Promise<void> {
    const range = this.#mappedRange(space);
    await space.guest.linux.madvise({ ...span(range), advice: Advice.dontNeed });
    for (const page of range.map((page) => space.pages.get(page)!)) {
      if (!page.shared) page.cell.tag = 0;
    }
  }

  async #forkOrEnd(space: Modelled): Promise<void> {
    if (this.#spaces.length === MAX_SPACES) {
      this.#spaces.splice(this.#spaces.indexOf(space), 1);
      return void await space.guest.destroy();
    }
    const pages = new Map<number, Page>();
    for (const [number, page] of space.pages) {
      pages.set(number, { ...page, cell: page.shared ? page.cell : { ...page.cell } });
    }
    this.#spaces.push({ guest: await space.guest.fork(), pages });
  }

  async #write(space: Modelled): Promise<void> {
    const range = this.#mappedRange(space);
    if (range.length === 0) return;
    const tags = range.map(() => this.random.chance(0.1) ? 0 : ++this.#lastTag);
    const allowed = space.pages.get(range[0]!)!.protection === READ_WRITE;
    const written = outcome(space.guest.write(range[0]! * PAGE, tags));
    // The others compete for frames meanwhile.
    if (!space.pages.get(range[0]!)!.shared) await this.#readAll(space);
    assert.equal(await written, allowed ? "ok" : "EFAULT");
    if (allowed) range.forEach((page, at) => space.pages.get(page)!.cell.tag = tags[at]!);
  }

  #readAll(except: Modelled): Promise<unknown> {
    return Promise.all(
      this.#spaces.filter((space) => space !== except).map((space) =>
        this.#read(space, this.random.chance(0.1) ? this.#range() : this.#mappedRange(space))
      ),
    );
  }

  async #read({ guest, pages }: Modelled, range: number[]): Promise<void> {
    if (range.length === 0) return;
    const read = guest.read(range[0]! * PAGE, range.length);
    if (range.every((page) => pages.get(page)?.protection)) {
      assert.deepEqual(await read, range.map((page) => pages.get(page)!.cell.tag));
    } else assert.equal(await outcome(read), "EFAULT");
  }
}

function span(range: number[]): { address: number; length: number } {
  return { address: (range[0] ?? WINDOW.first) * PAGE, length: range.length * PAGE };
}
