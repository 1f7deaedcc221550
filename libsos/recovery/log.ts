// The atomic commit, on which all crash recovery rests. docs/recovery.md has the whole picture.
//
// A server can die between any two of its stores. Its heap goes with it, and its retained memory
// stays. So that a restart never finds half of a change, the server does not update retained memory
// in place. It appends records to a log, and the header says where the log ends:
//
//   | header | committed records | appended records |  free  | the other half |
//        `----------- end -------^
//
// A restart reads the records up to `end`, and ignores the rest. To commit is to store a new `end`.
// That is one store, so either all of the appended records count or none does.
//
// A log that only grew would fill up. To shorten it, the records that still matter are written to
// the other half of the memory, and then `end` moves there. The half that `end` points into is the
// log, so this too takes effect by one store, and a crash before it leaves the old log whole.

const VERSION = 2;
const WORD_BYTES = 8;
const Header = { version: 0, end: 1, lastId: 2, words: 3 } as const;
/** A record is four numbers. If it has bytes, they follow it, and `length` counts them. */
const Field = { tag: 0, key: 1, first: 2, second: 3, length: 3, words: 4 } as const;
/** The lowest bit of a record's first word says whether it has bytes. The rest is the tag. */
const HAS_BYTES = 1;

/** The log has no room for a record. What was committed is untouched. */
export class LogFull extends Error {
  constructor() {
    super("the retained memory is full");
  }
}

/** Where a record is. It stays valid until the log is rewritten or cleared. */
export type Place = number;

export class Log {
  readonly #bytes: Uint8Array;
  readonly #words: Float64Array;
  readonly #halfWords: number;
  readonly #encoder = new TextEncoder();
  /** The start of the half in use, and where the next record goes, in words. */
  #start = 0;
  #next = 0;

  /** `memory` is all zeros, or as an earlier log left it. */
  constructor(memory: Uint8Array) {
    const length = Math.floor(memory.length / WORD_BYTES);
    if (length < Header.words) throw new LogFull();
    const words = this.#words = new Float64Array(memory.buffer, memory.byteOffset, length);
    this.#bytes = memory;
    this.#halfWords = Math.floor((length - Header.words) / 2);
    if (words[Header.version] === 0) {
      words[Header.end] = Header.words;
      words[Header.version] = VERSION;
    } else if (words[Header.version] !== VERSION) {
      throw new Error(`the retained memory has version ${words[Header.version]}, not ${VERSION}`);
    }
    this.abort();
  }

  /** The most bytes that the log can hold. */
  get capacity(): number {
    return (this.#halfWords - 1) * WORD_BYTES;
  }

  /** The bytes that it holds, committed or not. */
  get used(): number {
    return (this.#next - this.#start) * WORD_BYTES;
  }

  /** A positive number that was never given before, not even by a run that crashed. */
  newId(): number {
    return ++this.#words[Header.lastId]!;
  }

  append(tag: number, key: number, first: number, second: number): void {
    this.#append(tag << 1, key, first, second, Field.words);
  }

  appendBytes(tag: number, key: number, bytes: Uint8Array): void {
    const room = this.#roomForBytes(bytes.length);
    if (room.length < bytes.length) throw new LogFull();
    room.set(bytes);
    this.#append(tag << 1 | HAS_BYTES, key, 0, bytes.length, wordsFor(bytes.length));
  }

  /** As `appendBytes` with the text in UTF-8, without a copy on the way. */
  appendText(tag: number, key: number, text: string): void {
    const { read, written } = this.#encoder.encodeInto(text, this.#roomForBytes(3 * text.length));
    if (read < text.length) throw new LogFull();
    this.#append(tag << 1 | HAS_BYTES, key, 0, written, wordsFor(written));
  }

  /** Makes all that was appended count. */
  commit(): void {
    this.#words[Header.end] = this.#next;
  }

  /** Forgets all that was appended since the last commit, as a crash would. */
  abort(): void {
    const middle = Header.words + this.#halfWords;
    this.#next = this.#words[Header.end]! | 0;
    this.#start = this.#next < middle ? Header.words : middle;
  }

  /** Empties the log, and commits that. */
  clear(): void {
    this.#next = this.#start;
    this.commit();
  }

  /**
   * Replaces the log by the records at `kept` and those that `appendMore` appends, and commits.
   * If `appendMore` throws, the log stays as it was.
   */
  rewrite(kept: Iterable<Place>, appendMore: () => void): void {
    const [start, next] = [this.#start, this.#next];
    this.#next = this.#start = start === Header.words ? start + this.#halfWords : Header.words;
    for (const place of kept) {
      const end = this.#after(place);
      this.#words.copyWithin(this.#next, place, end);
      this.#next += end - place;
    }
    try {
      appendMore();
    } catch (error) {
      [this.#start, this.#next] = [start, next];
      throw error;
    }
    this.commit();
  }

  /** Visits every record, committed or not, oldest first. */
  forEach(visit: (place: Place, tag: number, key: number) => void): void {
    for (let place = this.#start; place < this.#next; place = this.#after(place)) {
      visit(place, this.tagAt(place), this.#words[place + Field.key]!);
    }
  }

  tagAt(place: Place): number {
    return this.#words[place + Field.tag]! >> 1;
  }

  /** The bytes that the record takes in the log. */
  sizeAt(place: Place): number {
    return (this.#after(place) - place) * WORD_BYTES;
  }

  numbersAt(place: Place): [number, number] {
    return [this.#words[place + Field.first]!, this.#words[place + Field.second]!];
  }

  /** A view of the record's bytes, if it has any. */
  bytesAt(place: Place): Uint8Array | undefined {
    if (!(this.#words[place + Field.tag]! & HAS_BYTES)) return undefined;
    const start = (place + Field.words) * WORD_BYTES;
    return this.#bytes.subarray(start, start + this.#words[place + Field.length]!);
  }

  #after(place: Place): Place {
    const hasBytes = this.#words[place + Field.tag]! & HAS_BYTES;
    return place + (hasBytes ? wordsFor(this.#words[place + Field.length]!) : Field.words);
  }

  #roomForBytes(wanted: number): Uint8Array {
    const start = (this.#next + Field.words) * WORD_BYTES;
    const limit = (this.#start + this.#halfWords) * WORD_BYTES;
    return this.#bytes.subarray(start, Math.min(start + wanted, limit));
  }

  #append(tag: number, key: number, first: number, second: number, length: number): void {
    const words = this.#words;
    const place = this.#next;
    // The last word of a half stays free, or a full first half would look like an empty second.
    if (place + length >= this.#start + this.#halfWords) throw new LogFull();
    words[place + Field.tag] = tag;
    words[place + Field.key] = key;
    words[place + Field.first] = first;
    words[place + Field.second] = second;
    this.#next = place + length;
  }
}

/** The length of a record that has so many bytes. */
function wordsFor(bytes: number): number {
  return Field.words + Math.ceil(bytes / WORD_BYTES) | 0;
}
