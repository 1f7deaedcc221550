// Reads the segments and the symbols of a static AArch64 ELF file.

import { PageRights } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import {
  checkContents,
  parseHeader,
  parseProgramHeaders,
  parseSections,
  parseSymbols,
  PROGRAM_HEADER_SIZE,
  refuse,
  SECTION_SIZE,
  SectionType,
  SegmentType,
  type TablePlace,
} from "../elf/tables.ts";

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

function part(file: Uint8Array, offset: number, length: number): Uint8Array {
  if (offset + length > file.length) refuse("truncated ELF file");
  return file.subarray(offset, offset + length);
}

function segmentsOf(file: Uint8Array, { offset, count }: TablePlace): Segment[] {
  const headers = parseProgramHeaders(part(file, offset, count * PROGRAM_HEADER_SIZE));
  return headers.filter(({ type }) => type === SegmentType.load).map(({ segment }) => {
    checkContents(segment, file.length);
    return {
      address: segment.address,
      size: segment.memorySize,
      data: file.subarray(segment.offset, segment.offset + segment.fileSize),
      rights: PageRights.read | (segment.writable ? PageRights.write : 0) |
        (segment.executable ? PageRights.execute : 0),
    };
  });
}

function symbolsOf(file: Uint8Array, { offset, count }: TablePlace): Map<string, ElfSymbol> {
  const sections = parseSections(part(file, offset, count * SECTION_SIZE));
  const table = sections.find(({ type }) => type === SectionType.symbols);
  if (!table) return new Map();
  const names = sections[table.link] ?? refuse("damaged ELF file: its symbols have no names");
  const globals = parseSymbols(part(file, table.offset, table.size)).filter(({ local }) => !local);
  const decoder = new TextDecoder();
  return new Map(globals.map(({ nameAt, address, size }) => {
    const start = names.offset + nameAt;
    return [decoder.decode(file.slice(start, file.indexOf(0, start))), { address, size }];
  }));
}

export function readElf(file: Uint8Array): Elf {
  try {
    const { relocatable, programHeaders, sections } = parseHeader(file);
    if (!relocatable) {
      return { segments: segmentsOf(file, programHeaders), symbols: symbolsOf(file, sections) };
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
  throw new Failure(Errno.ENOEXEC, "not a whole static AArch64 ELF file; use sos cc -nostdlib");
}
