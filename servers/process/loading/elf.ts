// Reads the headers of an AArch64 ELF file. The file is untrusted: whatever it holds, the outcome
// is a checked description or ENOEXEC with the cause.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getWord, untilZero, viewOf } from "../calls/bytes.ts";

export interface ReadableFile {
  size: number;
  /** Fewer bytes than asked for only at the end of the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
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

export interface Elf {
  /** Whether it may be loaded anywhere. */
  relocatable: boolean;
  entry: number;
  /** In order of address. */
  segments: Segment[];
  /** Where the program headers are in memory, and their number. */
  headers: { address: number; count: number };
  sections: { offset: number; count: number };
  interpreter: Uint8Array | undefined;
}

export const PROGRAM_HEADER_SIZE = 56;
export const MAX_PROGRAM_HEADERS = 128;
/** Segments end below this address, which leaves room above for relocation and the stack. */
export const MAX_IMAGE_END = 2 ** 46;

const HEADER_SIZE = 64;
const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const Header = {
  class: 4,
  byteOrder: 5,
  type: 16,
  machine: 18,
  entry: 24,
  programHeaders: 32,
  sectionHeaders: 40,
  programHeaderSize: 54,
  programHeaderCount: 56,
  sectionCount: 60,
} as const;
const Entry = {
  type: 0,
  flags: 4,
  offset: 8,
  address: 16,
  fileSize: 32,
  memorySize: 40,
} as const;
const Class = { bits32: 1, bits64: 2 } as const;
const ByteOrder = { little: 1, big: 2 } as const;
const FileType = { object: 1, executable: 2, shared: 3, core: 4 } as const;
const EntryType = { load: 1, interpreter: 3 } as const;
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

function refuse(cause: string): never {
  throw new Failure(Errno.ENOEXEC, cause);
}

export function isElf(start: Uint8Array): boolean {
  return MAGIC.every((byte, index) => start[index] === byte);
}

function checkKind(start: Uint8Array): void {
  if (!isElf(start)) refuse("not an ELF file");
  const truncated = `truncated ELF file: ${start.length} bytes are less than its header`;
  if (start.length < Header.machine + 2) refuse(truncated);
  const big = start[Header.byteOrder] === ByteOrder.big;
  const machine = viewOf(start).getUint16(Header.machine, !big);
  const narrow = start[Header.class] === Class.bits32;
  if (big || narrow || machine !== AARCH64) {
    const kind = `${narrow ? "32-bit " : ""}${big ? "big-endian " : ""}ELF file`;
    const target = MACHINES[machine] ?? `machine ${machine}`;
    refuse(`${kind} for ${target}; SOS runs 64-bit little-endian AArch64 programs`);
  }
  if (start[Header.class] !== Class.bits64 || start[Header.byteOrder] !== ByteOrder.little) {
    refuse("damaged ELF file: unknown class or byte order");
  }
  if (start.length < HEADER_SIZE) refuse(truncated);
  const type = viewOf(start).getUint16(Header.type, true);
  if (type === FileType.object) refuse("ELF object file; link it first");
  if (type !== FileType.executable && type !== FileType.shared) {
    refuse(type === FileType.core ? "ELF core dump" : `ELF file of unknown type ${type}`);
  }
}

function segmentAt(table: DataView, at: number, size: number): Segment {
  const flags = table.getUint32(at + Entry.flags, true);
  const segment = {
    address: getWord(table, at + Entry.address),
    memorySize: getWord(table, at + Entry.memorySize),
    offset: getWord(table, at + Entry.offset),
    fileSize: getWord(table, at + Entry.fileSize),
    readable: (flags & Flag.read) !== 0,
    writable: (flags & Flag.write) !== 0,
    executable: (flags & Flag.execute) !== 0,
  };
  const { address, memorySize, offset, fileSize } = segment;
  if (fileSize > memorySize) refuse("damaged ELF file: a segment is smaller than its contents");
  if (address + memorySize > MAX_IMAGE_END) refuse("ELF segment ends beyond 64 TiB");
  if (fileSize === 0) return { ...segment, offset: address % PAGE_SIZE };
  if (offset + fileSize > size) {
    refuse(`truncated ELF file: it has ${size} bytes, and a segment ends at ${offset + fileSize}`);
  }
  if (address % PAGE_SIZE !== offset % PAGE_SIZE) {
    refuse("damaged ELF file: a segment's address and offset differ within a page");
  }
  return segment;
}

/** `start` is the beginning of `file`, which usually holds all the headers. */
export async function parseElf(file: ReadableFile, start: Uint8Array): Promise<Elf> {
  checkKind(start);
  const part = async (offset: number, length: number, what: string): Promise<Uint8Array> => {
    if (offset + length <= start.length) return start.subarray(offset, offset + length);
    const bytes = offset + length <= file.size ? await file.read(offset, length) : undefined;
    return bytes?.length === length ? bytes : refuse(`truncated ELF file: it ends before ${what}`);
  };
  const header = viewOf(start);
  const count = header.getUint16(Header.programHeaderCount, true);
  if (header.getUint16(Header.programHeaderSize, true) !== PROGRAM_HEADER_SIZE) {
    refuse("damaged ELF file: program headers of the wrong size");
  }
  if (count > MAX_PROGRAM_HEADERS) {
    refuse(`ELF file with ${count} program headers; ${MAX_PROGRAM_HEADERS} is the most`);
  }
  const tableOffset = getWord(header, Header.programHeaders);
  const table = viewOf(await part(tableOffset, count * PROGRAM_HEADER_SIZE, "its program headers"));
  const elf: Elf = {
    relocatable: header.getUint16(Header.type, true) === FileType.shared,
    entry: getWord(header, Header.entry),
    segments: [],
    headers: { address: 0, count },
    sections: {
      offset: getWord(header, Header.sectionHeaders),
      count: header.getUint16(Header.sectionCount, true),
    },
    interpreter: undefined,
  };
  for (let at = 0; at < table.byteLength; at += PROGRAM_HEADER_SIZE) {
    const type = table.getUint32(at + Entry.type, true);
    if (type === EntryType.interpreter) {
      const length = getWord(table, at + Entry.fileSize);
      if (length < 2 || length > PAGE_SIZE) refuse("damaged ELF file: bad interpreter name");
      const name = await part(getWord(table, at + Entry.offset), length, "its interpreter's name");
      elf.interpreter ??= untilZero(name).slice();
    } else if (type === EntryType.load) {
      const segment = segmentAt(table, at, file.size);
      if (segment.memorySize > 0) elf.segments.push(segment);
      if (tableOffset >= segment.offset && tableOffset < segment.offset + segment.fileSize) {
        elf.headers.address = segment.address + tableOffset - segment.offset;
      }
    }
  }
  if (elf.segments.length === 0) refuse("ELF file with nothing to load");
  elf.segments.sort((a, b) => a.address - b.address);
  if (!elf.relocatable && elf.segments[0]!.address < PAGE_SIZE) {
    refuse("ELF segment in the page at address 0");
  }
  if (elf.entry >= MAX_IMAGE_END) refuse("damaged ELF file: its entry point is out of range");
  return elf;
}
