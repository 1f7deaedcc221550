// The record of spaces, regions and mapped files from which a restarted pager rebuilds them.
//
// Entries count only once they are committed, which takes one store. A call's answer is committed
// with its changes, so a call that is delivered again is either done again or answered again.
// When the record has grown long, a summary of the present state replaces it.
//
//   | summary | commit | commit | uncommitted ... | the other half, for the next summary |
//                               ^ counts[Count.journal]

import type { OpenFile } from "../ports.ts";
import type { RegionRecord } from "../spaces/region.ts";
import { Count, type Retained } from "./retained.ts";
import type { SegmentRecord } from "../shared/segments.ts";
import type { SpaceRecord } from "../spaces/space.ts";

export type Entry =
  | [kind: "space", space: number, record: SpaceRecord]
  /** The space starts with the regions of its parent. */
  | [kind: "fork", space: number, parent: number]
  | [kind: "end", space: number]
  | [kind: "insert", space: number, region: RegionRecord]
  | [kind: "remove", space: number, from: number]
  /** The private pages of a range are to be freed, if no entry follows this one. */
  | [kind: "vacate", space: number, from: number, to: number]
  | [kind: "vacated", space: number]
  | [kind: "file", file: number, status: OpenFile, reader: number | null, writer: number | null]
  | [kind: "closed", file: number]
  | [kind: "segment", segment: number, record: SegmentRecord]
  | [kind: "freed", segment: number]
  | [kind: "answer", serial: number, reply: object];

/** Answers that may not have reached their callers, by serial number. */
export type Answers = ReadonlyMap<number, object>;

const ENTRIES_PER_LINE = 1000;
const MIN_BYTES_BETWEEN_SUMMARIES = 1 << 20;
/** A summary keeps this many answers, since some may not have been delivered yet. */
const KEPT_ANSWERS = 1024;
const NEWLINE = 10;

export class Journal {
  /** Counts the entries that were ever added. */
  changes = 0;
  readonly #bytes: Uint8Array;
  readonly #counts: Int32Array;
  readonly #half: number;
  readonly #encoder = new TextEncoder();
  #pending: Entry[] = [];
  #answers: Entry[] = [];
  #afterCommit: (() => void)[] = [];
  #end: number;
  #summariseAt: number;

  constructor(
    { journal, counts }: Pick<Retained, "journal" | "counts">,
    private readonly summary: () => Iterable<Entry>,
  ) {
    this.#bytes = journal;
    this.#counts = counts;
    this.#half = journal.length / 2;
    this.#end = counts[Count.journal]!;
    this.#summariseAt = this.#start + MIN_BYTES_BETWEEN_SUMMARIES;
  }

  /** What an earlier life committed. Read it before adding anything. */
  *committed(): Generator<Entry> {
    const decoder = new TextDecoder();
    for (let at = this.#start; at < this.#end;) {
      const end = this.#bytes.indexOf(NEWLINE, at) + 1;
      for (const entry of JSON.parse(decoder.decode(this.#bytes.slice(at, end))) as Entry[]) {
        if (entry[0] === "answer") this.#answers.push(entry);
        yield entry;
      }
      at = end;
    }
  }

  add(entry: Entry): void {
    this.changes++;
    if (this.#pending.push(entry) === ENTRIES_PER_LINE) this.#writeLine();
  }

  answer<Reply extends object>(serial: number, reply: Reply): Reply {
    if (this.#answers.at(-1)?.[1] === serial) return reply;
    const entry: Entry = ["answer", serial, reply];
    this.#answers.push(entry);
    this.add(entry);
    return reply;
  }

  /** For what cannot be taken back, and is right only if the changes so far stand. */
  afterCommit(action: () => void): void {
    this.#afterCommit.push(action);
  }

  /** With `summarise` false, the last entry stays the last. */
  commit(summarise = true): void {
    if (summarise && this.#end > this.#summariseAt) this.#summarise();
    this.#writeLine();
    this.#counts[Count.journal] = this.#end;
    if (this.#afterCommit.length === 0) return;
    for (const action of this.#afterCommit.splice(0)) action();
  }

  get #start(): number {
    return this.#end < this.#half ? 0 : this.#half;
  }

  #writeLine(): void {
    if (this.#pending.length === 0) return;
    const line = `${JSON.stringify(this.#pending)}\n`;
    const room = this.#bytes.subarray(this.#end, this.#start + this.#half - 1);
    const { read, written } = this.#encoder.encodeInto(line, room);
    if (read < line.length) throw new Error("the pager's journal is full");
    this.#end += written;
    this.#pending = [];
  }

  #summarise(): void {
    const start = this.#end = this.#half - this.#start;
    this.#answers = this.#answers.slice(-KEPT_ANSWERS);
    this.#pending = [];
    for (const entry of this.summary()) this.add(entry);
    for (const entry of this.#answers) this.add(entry);
    this.#writeLine();
    const gap = Math.min(this.#end - start, this.#half / 8);
    this.#summariseAt = this.#end + Math.max(gap, MIN_BYTES_BETWEEN_SUMMARIES);
  }
}
