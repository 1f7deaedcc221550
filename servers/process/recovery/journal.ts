// The manager's records, in memory that outlives a crash.
//
//   header | half 0: whole, changes, changes, ... | half 1
//
// The changes of each turn of the server's loop are added as one line, before its answers are sent.
// A log that has grown long starts again in the other half. One store to the header makes either
// of these count, so a crash leaves the records as they were after some whole turn.

import { type Entry, hasChanges, type KeptClass, Translator } from "./kept.ts";

const Header = { place: 0, overflowed: 1, progressAt: 8, bytes: 16 } as const;
/** A log starts again once it is this many times the size of its first line, plus the slack. */
const GROWTH = 4;
const SLACK_BYTES = 256 << 10;

export class Journal<Root extends object> {
  /** `place` is twice the log's length, plus its half. */
  readonly #header: Uint32Array;
  readonly #progress: Float64Array;
  readonly #halves: Uint8Array[];
  readonly #translator: Translator;
  readonly #encoder = new TextEncoder();
  /** The length at which the log starts again. */
  #limit = 0;

  constructor(memory: Uint8Array, classes: Record<string, KeptClass>) {
    this.#header = new Uint32Array(memory.buffer, memory.byteOffset, Header.bytes / 4);
    this.#progress = new Float64Array(memory.buffer, memory.byteOffset + Header.progressAt, 1);
    const middle = (memory.length + Header.bytes) >> 1;
    this.#halves = [memory.subarray(Header.bytes, middle), memory.subarray(middle)];
    this.#translator = new Translator(classes);
  }

  /** Whether the records have outgrown the memory. That costs the restart, and nothing else. */
  get overflowed(): boolean {
    return this.#header[Header.overflowed] !== 0;
  }

  /** A count that is saved as soon as it is set. */
  get progress(): number {
    return this.#progress[0]!;
  }

  set progress(count: number) {
    this.#progress[0] = count;
  }

  load(): Root | undefined {
    const place = this.#header[Header.place]!;
    if (place === 0 || this.overflowed) return undefined;
    const log = new TextDecoder().decode(this.#halves[place & 1]!.slice(0, (place >>> 1) - 1));
    return this.#translator.restore(
      log.split("\n").flatMap((line): Entry[] => JSON.parse(line)),
    ) as Root;
  }

  save(root: Root): void {
    if (this.overflowed) return void this.#translator.changed();
    const place = this.#header[Header.place]!;
    const [half, length] = [place & 1, place >>> 1];
    const added = length < this.#limit &&
      (!hasChanges() || this.#write(half, length, this.#translator.changed()));
    if (!added) {
      if (!this.#write(1 - half, 0, this.#translator.whole(root))) {
        this.#header[Header.overflowed] = 1;
      }
      this.#limit = (this.#header[Header.place]! >>> 1) * GROWTH + SLACK_BYTES;
    }
  }

  #write(half: number, at: number, entries: Entry[]): boolean {
    if (entries.length === 0) return true;
    const line = `${JSON.stringify(entries)}\n`;
    const { read, written } = this.#encoder.encodeInto(line, this.#halves[half]!.subarray(at));
    if (read === line.length) this.#header[Header.place] = (at + written) * 2 + half;
    return read === line.length;
  }
}
