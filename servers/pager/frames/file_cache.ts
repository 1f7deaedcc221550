// The pages of mapped files. All mappings of a file use the same frames, and the frames outlive the
// last mapping, so a program that runs again finds its text, and the CPU its translations, in place.
//
// While a file is mapped, the file server reports what programs do to it (`wrote`, `resized`) and
// asks for changed pages before it reads (`flush`). Any other change shows as a new version when the
// file is next mapped.

import { Failure } from "../../../libsos/abi/errno.ts";
import { FrameFlag } from "./frame_table.ts";
import type { Entry } from "../recovery/journal.ts";
import type { Memory } from "../memory.ts";
import { forEachRun, PAGE_SIZE, pageOf, pagesFor } from "../page.ts";
import { PageMap } from "./page_map.ts";
import type { OpenFile } from "../ports.ts";
import { MAX_TRANSFER_PAGES } from "./transfers.ts";
import { Unresolved } from "../unresolved.ts";

/** How much is kept of files that nobody maps: 128 MiB. */
const MAX_IDLE_PAGES = 32768;
const MAX_IDLE_FILES = 1024;

export class CachedFile {
  /** Regions, transfers and calls in progress. With none, the file has no handles. */
  users = 0;
  reader: number | undefined;
  writer: number | undefined;
  /** The pages that are dirty, or on their way to the file. */
  readonly changed: Set<number> = new Set();
  /** Whether any page has been, since the file got its handles. */
  wasChanged = false;
  /** Why a write-back failed, until `msync` reports it. */
  failure: Failure | undefined;

  constructor(
    readonly id: number,
    public status: OpenFile,
    /** The file's page to its frame. */
    readonly frames: PageMap,
    private readonly retire: (file: CachedFile) => void,
  ) {}

  /** As far as the pager has been told. */
  get pageCount(): number {
    return pagesFor(this.status.size);
  }

  get entry(): Entry {
    return ["file", this.id, this.status, this.reader ?? null, this.writer ?? null];
  }

  retain(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) this.retire(this);
  }
}

export class FileCache {
  pages = 0;
  /** By identity. */
  readonly all: Map<number, CachedFile> = new Map();
  /** The oldest first, each with the pages that it had when it fell idle. */
  readonly #idle = new Map<CachedFile, number>();
  #idlePages = 0;
  readonly #retiring = new Set<Promise<void>>();

  constructor(private readonly memory: Memory) {}

  /** Takes over a handle. The caller must release the file. */
  attach(opened: OpenFile): CachedFile {
    let file = this.all.get(opened.identity);
    if (!file) file = this.#create(this.memory.retained.newId(), opened);
    else if (file.status.version !== opened.version) {
      const { changed } = file;
      this.drop(this.#framesOf(file, 0, Infinity, (index) => !changed.has(index)));
    }
    file.status = opened;
    file.retain();
    this.#leaveIdle(file);
    const needed = file.reader === undefined || (opened.writable && file.writer === undefined);
    if (!needed) this.memory.ports.files.close(opened.handle);
    file.reader ??= opened.handle;
    if (opened.writable) file.writer ??= opened.handle;
    this.memory.journal.add(file.entry);
    return file;
  }

  /** After a crash: a file with the handles that it had. The caller must release it. */
  restore(id: number, status: OpenFile, reader?: number, writer?: number): CachedFile {
    const file = Object.assign(this.#create(id, status), { reader, writer });
    file.wasChanged = writer !== undefined;
    file.retain();
    return file;
  }

  /** The file server's handles that are in use. */
  handles(): Set<number | undefined> {
    return new Set([...this.all.values()].flatMap(({ reader, writer }) => [reader, writer]));
  }

  /** After a crash: this frame has changes that the file lacks. */
  restoreChanged(file: CachedFile, frame: number): void {
    const { frames } = this.memory;
    frames.file[frame] = file;
    file.frames.set(frames.index[frame]!, frame);
    this.pages++;
    this.markDirty(frame);
  }

  /** Reads pages that are not cached into frames that are free. `needed` must turn out to exist. */
  read(file: CachedFile, first: number, count: number, needed: number): Promise<void> {
    const { frames, transfers, ports, counters } = this.memory;
    const taken = Array.from({ length: count }, (_, at) => {
      const frame = frames.take();
      frames.file[frame] = file;
      frames.index[frame] = first + at;
      frames.flags[frame] = FrameFlag.reading;
      frames.chances[frame] = 1;
      file.frames.set(first + at, frame);
      return frame;
    });
    this.pages += count;
    file.retain();
    return transfers.run(count, async (buffer) => {
      let arrived = 0;
      try {
        const bytes = await ports.files.read(file.reader!, first * PAGE_SIZE, buffer);
        arrived = pagesFor(bytes);
        if (arrived > 0) {
          const from = buffer.subarray(0, arrived * PAGE_SIZE).fill(0, bytes);
          ports.kernel.frames.scatter({ pages: taken.slice(0, arrived), from });
          counters.filePageIns += arrived;
        }
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        throw new Unresolved("ioError", `the mapped file could not be read: ${error.message}`);
      } finally {
        this.drop(taken.slice(arrived).filter((frame) => frames.file[frame]));
        for (const frame of taken) this.#endTransfer(frame);
        file.release();
      }
      if (first + arrived <= needed) {
        throw new Unresolved("beyondFile", "it lies beyond the end of the mapped file");
      }
    });
  }

  markDirty(frame: number): void {
    const { frames } = this.memory;
    frames.flags[frame]! |= FrameFlag.dirty;
    const file = frames.file[frame]!;
    file.changed.add(frames.index[frame]!);
    file.wasChanged = true;
    this.memory.retained.changedFile[frame] = file.id;
  }

  /** Forgets these pages, dirty or not. */
  drop(dropped: number[]): void {
    const { frames, mappings } = this.memory;
    mappings.revoke(dropped);
    for (const frame of dropped) {
      const file = frames.file[frame]!;
      file.frames.delete(frames.index[frame]!);
      this.#markClean(frame);
      frames.file[frame] = undefined;
      this.pages--;
      if (!frames.has(frame, FrameFlag.busy)) frames.give(frame);
    }
  }

  /** Starts to write back dirty frames, as many as can be, and frees those that stay unused. */
  evict(victims: number[]): void {
    const { frames, transfers } = this.memory;
    for (const [file, owned] of Map.groupBy(victims, (frame) => frames.file[frame]!)) {
      for (const run of runsOf(owned.map((frame) => frames.index[frame]!))) {
        if (transfers.canStart) this.#writeBack(file, run, true);
      }
    }
  }

  /** Resolves once what was changed in these pages before the call is with the file server. */
  async flush(file: CachedFile, from: number, to: number): Promise<void> {
    const { frames, transfers } = this.memory;
    const wanted = (index: number) => index >= from && index < to && file.changed.has(index);
    const candidates = to - from < file.changed.size
      ? Array.from({ length: to - from }, (_, at) => from + at)
      : [...file.changed];
    const isBusy = (index: number) => frames.has(file.frames.get(index), FrameFlag.busy);
    for (const run of runsOf(candidates.filter(wanted))) {
      // Each piece is looked at afresh, since anything may happen during a wait.
      for (let left = run; left.length > 0;) {
        while (left.some(isBusy) || !transfers.canStart) await transfers.next();
        const [piece] = runsOf(left = left.filter(wanted));
        if (!piece) break;
        left = left.slice(piece.length);
        await this.#writeBack(file, piece, false);
      }
    }
  }

  async flushAll(): Promise<void> {
    for (const file of [...this.all.values()]) await this.flush(file, 0, Infinity);
  }

  /** Resolves when the files that lost their last mapping have been written back. */
  retired(): Promise<unknown> | undefined {
    return this.#retiring.size > 0 ? Promise.all(this.#retiring) : undefined;
  }

  /** A program wrote `data` to the file. */
  wrote(file: CachedFile, offset: number, data: Uint8Array): void {
    const { frames, ports } = this.memory;
    const end = offset + data.length;
    if (end > file.status.size) this.#setSize(file, end);
    const touched = this.#framesOf(file, pageOf(offset), pagesFor(end));
    // A read that is under way may have been served before the write.
    this.drop(touched.filter((frame) => frames.has(frame, FrameFlag.reading)));
    for (const frame of touched) {
      if (!frames.file[frame]) continue;
      const start = frames.index[frame]! * PAGE_SIZE;
      const from = Math.max(start, offset);
      ports.kernel.frames.write({
        offset: frame * PAGE_SIZE + from - start,
        from: data.subarray(from - offset, Math.min(start + PAGE_SIZE, end) - offset),
      });
      // And a write-back may have followed it, and put the old bytes back.
      if (file.wasChanged) this.markDirty(frame);
    }
  }

  /** The file's size changed. What lies beyond the shorter size must read as zeros. */
  resized(file: CachedFile, size: number): void {
    const { frames, ports, transfers } = this.memory;
    const kept = Math.min(size, file.status.size);
    this.drop(this.#framesOf(file, pagesFor(size), Infinity));
    this.#setSize(file, size);
    const last = kept % PAGE_SIZE === 0 ? 0 : file.frames.get(pageOf(kept));
    if (last === 0) return;
    if (frames.has(last, FrameFlag.reading)) return this.drop([last]);
    ports.kernel.frames.write({
      offset: last * PAGE_SIZE + kept % PAGE_SIZE,
      from: transfers.scratch(1).subarray(kept % PAGE_SIZE).fill(0),
    });
  }

  #create(id: number, status: OpenFile): CachedFile {
    const frames = new PageMap(this.memory.leaves);
    const file = new CachedFile(id, status, frames, (done) => this.#retire(done));
    this.all.set(status.identity, file);
    return file;
  }

  #setSize(file: CachedFile, size: number): void {
    file.status = { ...file.status, size };
    this.memory.journal.add(file.entry);
  }

  #markClean(frame: number): void {
    const { frames, retained } = this.memory;
    frames.file[frame]!.changed.delete(frames.index[frame]!);
    retained.changedFile[frame] = 0;
  }

  #writeBack(file: CachedFile, run: number[], evict: boolean): Promise<void> {
    const { frames, mappings, transfers, ports, counters } = this.memory;
    const written = run.map((index) => file.frames.get(index));
    mappings.writeProtect(written);
    for (const frame of written) frames.flags[frame] = FrameFlag.writing;
    file.retain();
    if (evict) transfers.pagesLeaving += run.length;
    return transfers.run(run.length, async (buffer) => {
      ports.kernel.frames.gather({ pages: written, into: buffer });
      try {
        await ports.files.write(file.writer!, run[0]! * PAGE_SIZE, buffer);
        counters.filePageOuts += run.length;
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const text = `changes to a mapped file could not be written: ${error.message}`;
        if (!file.failure) ports.supervisor.log(text.slice(0, 300));
        file.failure = error;
      }
      if (evict) transfers.pagesLeaving -= run.length;
      for (const frame of written) {
        if (!this.#endTransfer(frame) || frames.has(frame, FrameFlag.dirty)) continue;
        this.#markClean(frame);
        if (evict && frames.chances[frame] === 0 && frames.pins[frame] === 0) this.drop([frame]);
      }
      file.release();
    });
  }

  /** Says whether the frame still holds its page. */
  #endTransfer(frame: number): boolean {
    const { frames } = this.memory;
    frames.flags[frame]! &= ~FrameFlag.busy;
    if (frames.file[frame]) return true;
    frames.give(frame);
    return false;
  }

  #framesOf(file: CachedFile, from: number, to: number, only?: (index: number) => boolean) {
    const found: number[] = [];
    file.frames.forEach(from, to, (frame, index) => {
      if (!only || only(index)) found.push(frame);
    });
    return found;
  }

  #retire(file: CachedFile): void {
    if (file.changed.size > 0) {
      file.retain();
      const done: Promise<void> = this.flush(file, 0, Infinity).then(() => {
        this.#retiring.delete(done);
        file.release();
      });
      this.#retiring.add(done);
      return;
    }
    const { journal, ports } = this.memory;
    journal.add(["closed", file.id]);
    for (const handle of new Set([file.reader, file.writer])) {
      if (handle !== undefined) journal.afterCommit(() => ports.files.close(handle));
    }
    file.reader = file.writer = file.failure = undefined;
    file.wasChanged = false;
    this.#idle.set(file, file.frames.size);
    this.#idlePages += file.frames.size;
    for (const oldest of this.#idle.keys()) {
      if (this.#idlePages <= MAX_IDLE_PAGES && this.#idle.size <= MAX_IDLE_FILES) break;
      this.#leaveIdle(oldest);
      this.drop(this.#framesOf(oldest, 0, Infinity));
      this.all.delete(oldest.status.identity);
    }
  }

  #leaveIdle(file: CachedFile): void {
    this.#idlePages -= this.#idle.get(file) ?? 0;
    this.#idle.delete(file);
  }
}

/** Sorts page indexes into runs that each fit one transfer. */
function runsOf(indexes: number[]): number[][] {
  const sorted = indexes.toSorted((one, other) => one - other);
  const runs: number[][] = [];
  forEachRun(sorted, (first, count) => {
    for (let done = 0; done < count; done += MAX_TRANSFER_PAGES) {
      runs.push(sorted.slice(first + done, first + Math.min(done + MAX_TRANSFER_PAGES, count)));
    }
  });
  return runs;
}
