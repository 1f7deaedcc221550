// Finds the function around an address in an ELF file's symbol tables, for a crash report.

import {
  parseSections,
  parseSymbols,
  SECTION_SIZE,
  SectionType,
  SYMBOL_SIZE,
  SymbolType,
} from "../../../libsos/elf/tables.ts";
import { decode, untilZero } from "../support/bytes.ts";
import type { Elf, ReadableFile } from "./elf.ts";

const SYMBOLS_PER_READ = 4096;
const MAX_SYMBOLS = 1 << 20;
const MAX_NAME = 200;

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
    for (const symbol of parseSymbols(await file.read(offset + first * SYMBOL_SIZE, length))) {
      const { nameAt, type, local, defined, address: start, size } = symbol;
      const code = type === SymbolType.function || (type === SymbolType.none && !local);
      if (!code || !defined || start > address) continue;
      const match = { nameAt, start };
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
  const sections = parseSections(await file.read(elf.sections.offset, length));
  for (const wanted of [SectionType.symbols, SectionType.dynamicSymbols]) {
    const table = sections.find(({ type }) => type === wanted);
    const names = table && sections[table.link];
    if (!table || !names || table.offset + table.size > file.size) continue;
    const count = Math.min(Math.floor(table.size / SYMBOL_SIZE), MAX_SYMBOLS);
    const match = await search(file, table.offset, count, address);
    if (!match || names.offset + match.nameAt >= file.size) continue;
    const name = decode(untilZero(await file.read(names.offset + match.nameAt, MAX_NAME)));
    return `${name}+0x${(address - match.start).toString(16)}`;
  }
  return undefined;
}
