// The bytes of memory files, pipes and sockets, kept in retained pages. The journal says who owns
// each page. A page that is freed is not reused before the next commit, because a restart could
// still go back to a state that holds it.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { type Journal, type Pair, Table } from "./journal.ts";

export class Pages {
  used = 0;
  readonly total: number;
  readonly #free: number[] = [];
  /** No page from here on was ever used, so the host has not had to provide it. */
  #untouched = 0;
  readonly #restored = new Map<number, Map<number, number>>();

  constructor(readonly journal: Journal, readonly bytes: Uint8Array) {
    this.total = Math.floor(bytes.length / PAGE_SIZE);
    const records = journal.restore<Pair>(Table.page);
    for (const [page, [owner, index]] of records) {
      if (!this.#restored.has(owner)) this.#restored.set(owner, new Map());
      this.#restored.get(owner)!.set(index, page);
      this.#untouched = Math.max(this.#untouched, page + 1);
    }
    for (let page = 0; page < this.#untouched; page++) {
      if (!records.has(page)) this.#free.push(page);
    }
    this.used = records.size;
  }

  /** The pages that `owner` had before a restart, by their index in it. */
  restore(owner: number): Map<number, number> {
    const pages = this.#restored.get(owner) ?? new Map();
    this.#restored.delete(owner);
    return pages;
  }

  /** A page with old bytes in it, or undefined if `limit` pages are in use. */
  take(owner: number, index: number, limit: number): number | undefined {
    if (this.used >= limit) return undefined;
    const page = this.#free.pop() ?? (this.#untouched < this.total ? this.#untouched++ : undefined);
    if (page === undefined) return undefined;
    this.used++;
    this.journal.put(Table.page, page, owner, index);
    return page;
  }

  give(pages: number[]): void {
    if (pages.length === 0) return;
    this.used -= pages.length;
    for (const page of pages) this.journal.remove(Table.page, page);
    this.journal.afterCommit(() => pages.forEach((page) => this.#free.push(page)));
  }
}

/** A sparse run of bytes. What was never written reads as zeros. */
export class PagedBytes {
  readonly #held: Map<number, number>;

  constructor(private readonly pages: Pages, private readonly owner: number) {
    this.#held = pages.restore(owner);
  }

  get pageCount(): number {
    return this.#held.size;
  }

  read(position: number, into: Uint8Array): void {
    for (let done = 0; done < into.length;) {
      const within = (position + done) % PAGE_SIZE;
      const count = Math.min(PAGE_SIZE - within, into.length - done);
      const page = this.#held.get(Math.floor((position + done) / PAGE_SIZE));
      if (page === undefined) into.fill(0, done, done + count);
      else copy(this.pages.bytes, page * PAGE_SIZE + within, into, done, count);
      done += count;
    }
  }

  /** Returns how many bytes were stored before `limit` pages were in use. */
  write(position: number, data: Uint8Array, limit: number): number {
    const { bytes } = this.pages;
    let done = 0;
    while (done < data.length) {
      const index = Math.floor((position + done) / PAGE_SIZE);
      const within = (position + done) % PAGE_SIZE;
      const count = Math.min(PAGE_SIZE - within, data.length - done);
      let page = this.#held.get(index);
      if (page === undefined) {
        page = this.pages.take(this.owner, index, limit);
        if (page === undefined) break;
        this.#held.set(index, page);
        if (count < PAGE_SIZE) bytes.fill(0, page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
      }
      copy(data, done, bytes, page * PAGE_SIZE + within, count);
      done += count;
    }
    return done;
  }

  /** Zeroes from `start` to `end`, or to the end of the page that holds `start`. */
  clear(start: number, end: number): void {
    const page = this.#held.get(Math.floor(start / PAGE_SIZE));
    if (page === undefined) return;
    const at = page * PAGE_SIZE + start % PAGE_SIZE;
    this.pages.bytes.fill(0, at, Math.min(at + end - start, (page + 1) * PAGE_SIZE));
  }

  /** Frees the pages whose indexes are from `first` up to `end`. */
  discard(first: number, end: number): void {
    const freed: number[] = [];
    const drop = (page: number | undefined, index: number): void => {
      if (page === undefined || index < first || index >= end) return;
      this.#held.delete(index);
      freed.push(page);
    };
    if (end - first > this.#held.size) this.#held.forEach(drop);
    else for (let index = first; index < end; index++) drop(this.#held.get(index), index);
    this.pages.give(freed);
  }
}

function copy(from: Uint8Array, start: number, to: Uint8Array, at: number, count: number): void {
  to.set(count === from.length ? from : from.subarray(start, start + count), at);
}

/** Bytes that leave in the order in which they came. `head` and `tail` count all that ever did. */
export class ByteQueue {
  head: number;
  tail: number;
  readonly #bytes: PagedBytes;

  constructor(private readonly pages: Pages, readonly id: number, ends: Pair = [0, 0]) {
    [this.head, this.tail] = ends;
    this.#bytes = new PagedBytes(pages, id);
  }

  get length(): number {
    return this.tail - this.head;
  }

  push(data: Uint8Array): void {
    if (this.#bytes.write(this.tail, data, this.pages.total) < data.length) {
      throw new Failure(Errno.ENOMEM, "no memory is left for pipes and sockets");
    }
    this.tail += data.length;
    this.pages.journal.put(Table.queue, this.id, this.head, this.tail);
  }

  peek(into: Uint8Array): void {
    this.#bytes.read(this.head, into);
  }

  drop(count: number): void {
    const first = Math.floor(this.head / PAGE_SIZE);
    this.head += count;
    const end = Math.floor(this.head / PAGE_SIZE);
    if (end > first) this.#bytes.discard(first, end);
    this.pages.journal.put(Table.queue, this.id, this.head, this.tail);
  }

  destroy(): void {
    this.#bytes.discard(0, Infinity);
    this.pages.journal.remove(Table.queue, this.id);
  }
}
