// Reads the segments and the symbols of a static AArch64 ELF file.

import { PageRights } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";

export interface Segment {
  address: number;
  size: number;
  /** The start of the segment. The rest is zeros. */
  data: Uint8Array;
  rights: number;
}

export interface ElfSymbol {
  address: number;
  size: number;
}

export interface Elf {
  segments: Segment[];
  /** The global ones. */
  symbols: Map<string, ElfSymbol>;
}

const MAGIC = 0x464c457f;
const EXECUTABLE = 2;
const AARCH64 = 183;
const Header = { type: 16, machine: 18, programs: 32, sections: 40, counts: [56, 60] } as const;
const Program = { bytes: 56, load: 1, flags: 4, offset: 8, address: 16, stored: 32, size: 40 };
const Section = { bytes: 64, symbols: 2, type: 4, offset: 24, size: 32, link: 40, locals: 44 };
const Entry = { bytes: 24, address: 8, size: 16 };
const Flag = { execute: 1, write: 2 };

class Reader {
  readonly #view: DataView;

  constructor(private readonly file: Uint8Array) {
    this.#view = new DataView(file.buffer, file.byteOffset, file.length);
  }

  half = (at: number): number => this.#view.getUint16(at, true);
  word = (at: number): number => this.#view.getUint32(at, true);
  long = (at: number): number => Number(this.#view.getBigUint64(at, true));

  /** Where each row of a table starts. */
  rows(start: number, count: number, bytes: number): number[] {
    if (start + count * bytes > this.file.length) throw new RangeError();
    return Array.from({ length: count }, (_, index) => start + index * bytes);
  }

  segments(): Segment[] {
    const { half, word, long } = this;
    const rows = this.rows(long(Header.programs), half(Header.counts[0]), Program.bytes);
    return rows.filter((at) => word(at) === Program.load).map((at) => {
      const [offset, flags] = [long(at + Program.offset), word(at + Program.flags)];
      const [stored, size] = [long(at + Program.stored), long(at + Program.size)];
      if (stored > size || (stored > 0 && offset + stored > this.file.length)) {
        throw new RangeError();
      }
      return {
        address: long(at + Program.address),
        size,
        data: this.file.subarray(offset, offset + stored),
        rights: PageRights.read | (flags & Flag.write ? PageRights.write : 0) |
          (flags & Flag.execute ? PageRights.execute : 0),
      };
    });
  }

  symbols(): Map<string, ElfSymbol> {
    const { half, word, long, file } = this;
    const sections = this.rows(long(Header.sections), half(Header.counts[1]), Section.bytes);
    const table = sections.find((at) => word(at + Section.type) === Section.symbols);
    if (table === undefined) return new Map();
    const names = long(sections[word(table + Section.link)]! + Section.offset);
    const count = long(table + Section.size) / Entry.bytes;
    const entries = this.rows(long(table + Section.offset), count, Entry.bytes);
    const decoder = new TextDecoder();
    return new Map(
      entries.slice(word(table + Section.locals)).map((at) => {
        const name = names + word(at);
        const symbol = { address: long(at + Entry.address), size: long(at + Entry.size) };
        return [decoder.decode(file.slice(name, file.indexOf(0, name))), symbol];
      }),
    );
  }
}

export function readElf(file: Uint8Array): Elf {
  const reader = new Reader(file);
  try {
    const fits = reader.word(0) === MAGIC && reader.half(Header.type) === EXECUTABLE &&
      reader.half(Header.machine) === AARCH64;
    if (fits) return { segments: reader.segments(), symbols: reader.symbols() };
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw new Failure(Errno.ENOEXEC, "not a whole static AArch64 ELF file; use sos cc -nostdlib");
}
