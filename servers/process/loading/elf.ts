// Decides whether an ELF file can be loaded, and describes what to load. The file is untrusted:
// whatever it holds, the outcome is a checked description or ENOEXEC with the cause.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import {
  checkContents,
  parseHeader,
  parseProgramHeaders,
  PROGRAM_HEADER_SIZE,
  refuse,
  type Segment,
  SegmentType,
  type TablePlace,
} from "../../../libsos/elf/tables.ts";
import { untilZero } from "../support/bytes.ts";

export interface ReadableFile {
  size: number;
  /** Fewer bytes than asked for only at the end of the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

export interface Elf {
  /** Whether it may be loaded anywhere. */
  relocatable: boolean;
  entry: number;
  /** In order of address. */
  segments: Segment[];
  /** Where the program headers are in memory, and their number. */
  headers: { address: number; count: number };
  sections: TablePlace;
  interpreter: Uint8Array | undefined;
}

export const MAX_PROGRAM_HEADERS = 128;
/** Segments end below this address, which leaves room above for relocation and the stack. */
export const MAX_IMAGE_END = 2 ** 46;

function loadable(segment: Segment, size: number): Segment {
  const { address, memorySize, offset, fileSize } = segment;
  checkContents(segment, size);
  if (address + memorySize > MAX_IMAGE_END) refuse("ELF segment ends beyond 64 TiB");
  if (fileSize === 0) return { ...segment, offset: address % PAGE_SIZE };
  if (address % PAGE_SIZE !== offset % PAGE_SIZE) {
    refuse("damaged ELF file: a segment's address and offset differ within a page");
  }
  return segment;
}

/** `start` is the beginning of `file`, which usually holds all the headers. */
export async function parseElf(file: ReadableFile, start: Uint8Array): Promise<Elf> {
  const { relocatable, entry, programHeaders: { offset: tableOffset, count }, sections } =
    parseHeader(start);
  const part = async (offset: number, length: number, what: string): Promise<Uint8Array> => {
    if (offset + length <= start.length) return start.subarray(offset, offset + length);
    const bytes = offset + length <= file.size ? await file.read(offset, length) : undefined;
    return bytes?.length === length ? bytes : refuse(`truncated ELF file: it ends before ${what}`);
  };
  if (count > MAX_PROGRAM_HEADERS) {
    refuse(`ELF file with ${count} program headers; ${MAX_PROGRAM_HEADERS} is the most`);
  }
  const table = await part(tableOffset, count * PROGRAM_HEADER_SIZE, "its program headers");
  const headers = { address: 0, count };
  const elf: Elf = { relocatable, entry, segments: [], headers, sections, interpreter: undefined };
  for (const { type, segment } of parseProgramHeaders(table)) {
    const { address, offset, fileSize } = segment;
    if (type === SegmentType.interpreter) {
      if (fileSize < 2 || fileSize > PAGE_SIZE) refuse("damaged ELF file: bad interpreter name");
      elf.interpreter ??= untilZero(await part(offset, fileSize, "its interpreter's name")).slice();
    } else if (type === SegmentType.load) {
      const checked = loadable(segment, file.size);
      if (checked.memorySize > 0) elf.segments.push(checked);
      if (tableOffset >= offset && tableOffset < offset + fileSize) {
        headers.address = address + tableOffset - offset;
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
