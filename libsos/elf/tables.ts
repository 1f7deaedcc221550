// Decodes the parts of a 64-bit little-endian AArch64 ELF file: its header, and its tables of
// segments, sections and symbols. The caller fetches the bytes, so a file need not be in memory.
// The bytes are untrusted: what makes no sense is refused with ENOEXEC and the cause.

import { Errno, Failure } from "../abi/errno.ts";

/** Where a table is in the file, and how many entries it has. */
export interface TablePlace {
  offset: number;
  count: number;
}

export interface Header {
  /** Whether it may be loaded anywhere. */
  relocatable: boolean;
  entry: number;
  programHeaders: TablePlace;
  sections: TablePlace;
}

export interface Segment {
  address: number;
  memorySize: number;
  offset: number;
  fileSize: number;
  readable: boolean;
  writable: boolean;
  executable: boolean;
}

export interface Section {
  type: number;
  offset: number;
  size: number;
  /** For a table of symbols, the index of the section that holds their names. */
  link: number;
}

export interface SymbolEntry {
  /** An offset in the section of names. */
  nameAt: number;
  type: number;
  local: boolean;
  /** False if another file has it. */
  defined: boolean;
  address: number;
  size: number;
}

export const PROGRAM_HEADER_SIZE = 56;
export const SECTION_SIZE = 64;
export const SYMBOL_SIZE = 24;
export const SegmentType = { load: 1, interpreter: 3 } as const;
export const SectionType = { symbols: 2, dynamicSymbols: 11 } as const;
export const SymbolType = { none: 0, function: 2 } as const;

const HEADER_SIZE = 64;
const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const HeaderAt = {
  class: 4,
  byteOrder: 5,
  type: 16,
  machine: 18,
  entry: 24,
  programHeaders: 32,
  sections: 40,
  programHeaderSize: 54,
  programHeaderCount: 56,
  sectionCount: 60,
} as const;
const SegmentAt = { type: 0, flags: 4, offset: 8, address: 16, fileSize: 32, memorySize: 40 };
const SectionAt = { type: 4, offset: 24, size: 32, link: 40 };
const SymbolAt = { name: 0, info: 4, section: 6, address: 8, size: 16 };
const Class = { bits32: 1, bits64: 2 } as const;
const ByteOrder = { little: 1, big: 2 } as const;
const FileType = { object: 1, executable: 2, shared: 3, core: 4 } as const;
const Flag = { execute: 1, write: 2, read: 4 } as const;
const AARCH64 = 183;
const MACHINES: Record<number, string> = {
  3: "x86",
  8: "MIPS",
  20: "PowerPC",
  21: "PowerPC",
  22: "s390",
  40: "Arm",
  62: "x86-64",
  [AARCH64]: "AArch64",
  243: "RISC-V",
};

export function refuse(cause: string): never {
  throw new Failure(Errno.ENOEXEC, cause);
}

export function isElf(start: Uint8Array): boolean {
  return MAGIC.every((byte, index) => start[index] === byte);
}

function checkKind(start: Uint8Array): void {
  if (!isElf(start)) refuse("not an ELF file");
  const truncated = `truncated ELF file: ${start.length} bytes are less than its header`;
  if (start.length < HeaderAt.machine + 2) refuse(truncated);
  const big = start[HeaderAt.byteOrder] === ByteOrder.big;
  const machine = viewOf(start).getUint16(HeaderAt.machine, !big);
  const narrow = start[HeaderAt.class] === Class.bits32;
  if (big || narrow || machine !== AARCH64) {
    const kind = `${narrow ? "32-bit " : ""}${big ? "big-endian " : ""}ELF file`;
    const target = MACHINES[machine] ?? `machine ${machine}`;
    refuse(`${kind} for ${target}; SOS runs 64-bit little-endian AArch64 programs`);
  }
  if (start[HeaderAt.class] !== Class.bits64 || start[HeaderAt.byteOrder] !== ByteOrder.little) {
    refuse("damaged ELF file: unknown class or byte order");
  }
  if (start.length < HEADER_SIZE) refuse(truncated);
  const type = viewOf(start).getUint16(HeaderAt.type, true);
  if (type === FileType.object) refuse("ELF object file; link it first");
  if (type !== FileType.executable && type !== FileType.shared) {
    refuse(type === FileType.core ? "ELF core dump" : `ELF file of unknown type ${type}`);
  }
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Exact up to 2^53, which is far beyond any offset or address that is accepted. */
function getWord(view: DataView, at: number): number {
  return view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

/** Decodes each whole entry of a table. */
function entries<Entry>(
  table: Uint8Array,
  size: number,
  decode: (view: DataView, at: number) => Entry,
): Entry[] {
  const view = viewOf(table);
  return Array.from({ length: table.length / size }, (_, index) => decode(view, index * size));
}

/** `start` is the beginning of the file. */
export function parseHeader(start: Uint8Array): Header {
  checkKind(start);
  const view = viewOf(start);
  const half = (at: number): number => view.getUint16(at, true);
  if (half(HeaderAt.programHeaderSize) !== PROGRAM_HEADER_SIZE) {
    refuse("damaged ELF file: program headers of the wrong size");
  }
  return {
    relocatable: half(HeaderAt.type) === FileType.shared,
    entry: getWord(view, HeaderAt.entry),
    programHeaders: {
      offset: getWord(view, HeaderAt.programHeaders),
      count: half(HeaderAt.programHeaderCount),
    },
    sections: { offset: getWord(view, HeaderAt.sections), count: half(HeaderAt.sectionCount) },
  };
}

export function parseProgramHeaders(table: Uint8Array): { type: number; segment: Segment }[] {
  return entries(table, PROGRAM_HEADER_SIZE, (view, at) => {
    const flags = view.getUint32(at + SegmentAt.flags, true);
    const segment = {
      address: getWord(view, at + SegmentAt.address),
      memorySize: getWord(view, at + SegmentAt.memorySize),
      offset: getWord(view, at + SegmentAt.offset),
      fileSize: getWord(view, at + SegmentAt.fileSize),
      readable: (flags & Flag.read) !== 0,
      writable: (flags & Flag.write) !== 0,
      executable: (flags & Flag.execute) !== 0,
    };
    return { type: view.getUint32(at + SegmentAt.type, true), segment };
  });
}

/** Refuses a segment whose contents do not fit in it, or in a file of `size` bytes. */
export function checkContents({ offset, fileSize, memorySize }: Segment, size: number): void {
  if (fileSize > memorySize) refuse("damaged ELF file: a segment is smaller than its contents");
  if (fileSize > 0 && offset + fileSize > size) {
    refuse(`truncated ELF file: it has ${size} bytes, and a segment ends at ${offset + fileSize}`);
  }
}

export function parseSections(table: Uint8Array): Section[] {
  return entries(table, SECTION_SIZE, (view, at) => ({
    type: view.getUint32(at + SectionAt.type, true),
    offset: getWord(view, at + SectionAt.offset),
    size: getWord(view, at + SectionAt.size),
    link: view.getUint32(at + SectionAt.link, true),
  }));
}

export function parseSymbols(table: Uint8Array): SymbolEntry[] {
  return entries(table, SYMBOL_SIZE, (view, at) => {
    // The binding is in the upper four bits, and the type in the lower.
    const info = view.getUint8(at + SymbolAt.info);
    return {
      nameAt: view.getUint32(at + SymbolAt.name, true),
      type: info & 0xf,
      local: info >> 4 === 0,
      defined: view.getUint16(at + SymbolAt.section, true) !== 0,
      address: getWord(view, at + SymbolAt.address),
      size: getWord(view, at + SymbolAt.size),
    };
  });
}
