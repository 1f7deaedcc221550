// Finds the function around an address in an ELF file's symbol tables, for a crash report.

import { decode, getWord, untilZero, viewOf } from "../calls/bytes.ts";
import type { Elf, ReadableFile } from "./elf.ts";

const SECTION_SIZE = 64;
const SYMBOL_SIZE = 24;
const SYMBOLS_PER_READ = 4096;
const MAX_SYMBOLS = 1 << 20;
const MAX_NAME = 200;
const Section = { type: 4, offset: 24, size: 32, link: 40 } as const;
const SymbolField = { name: 0, info: 4, section: 6, value: 8, size: 16 } as const;
const SectionType = { symbols: 2, dynamicSymbols: 11 } as const;
const SymbolType = { none: 0, function: 2, mask: 0xf } as const;
const GLOBAL_BINDING = 1 << 4;

interface Match {
  nameAt: number;
  start: number;
}

/**
 * A function that covers `address` or, in assembly code that gives no sizes, the nearest global
 * label before it with no function between.
 */
async function search(
  file: ReadableFile,
  offset: number,
  count: number,
  address: number,
): Promise<Match | undefined> {
  let nearest: Match & { sized: boolean } | undefined;
  for (let first = 0; first < count; first += SYMBOLS_PER_READ) {
    const length = Math.min(SYMBOLS_PER_READ, count - first) * SYMBOL_SIZE;
    const symbols = viewOf(await file.read(offset + first * SYMBOL_SIZE, length));
    for (let at = 0; at + SYMBOL_SIZE <= symbols.byteLength; at += SYMBOL_SIZE) {
      const info = symbols.getUint8(at + SymbolField.info);
      const code = (info & SymbolType.mask) === SymbolType.function ||
        info === (GLOBAL_BINDING | SymbolType.none);
      const start = getWord(symbols, at + SymbolField.value);
      if (!code || start > address || symbols.getUint16(at + SymbolField.section) === 0) continue;
      const size = getWord(symbols, at + SymbolField.size);
      const match = { nameAt: symbols.getUint32(at + SymbolField.name, true), start };
      if (address < start + size) return match;
      if (!nearest || start > nearest.start) nearest = { ...match, sized: size > 0 };
    }
  }
  return nearest?.sized ? undefined : nearest;
}

/** `"main+0x1c"` for an address as the file states it, before any relocation. */
export async function functionAt(
  file: ReadableFile,
  elf: Elf,
  address: number,
): Promise<string | undefined> {
  const length = elf.sections.count * SECTION_SIZE;
  if (elf.sections.offset + length > file.size) return undefined;
  const sections = viewOf(await file.read(elf.sections.offset, length));
  for (const wanted of [SectionType.symbols, SectionType.dynamicSymbols]) {
    for (let at = 0; at + SECTION_SIZE <= sections.byteLength; at += SECTION_SIZE) {
      if (sections.getUint32(at + Section.type, true) !== wanted) continue;
      const offset = getWord(sections, at + Section.offset);
      const size = getWord(sections, at + Section.size);
      const names = sections.getUint32(at + Section.link, true) * SECTION_SIZE;
      if (offset + size > file.size || names + SECTION_SIZE > sections.byteLength) break;
      const count = Math.min(Math.floor(size / SYMBOL_SIZE), MAX_SYMBOLS);
      const match = await search(file, offset, count, address);
      if (!match) break;
      const nameAt = getWord(sections, names + Section.offset) + match.nameAt;
      if (nameAt >= file.size) break;
      const name = decode(untilZero(await file.read(nameAt, MAX_NAME)));
      return `${name}+0x${(address - match.start).toString(16)}`;
    }
  }
  return undefined;
}
