// CPIO archives in the "newc" format, which `cpio -H newc` writes: the boot archive is one.
//
//   | "070701" | 13 fields of 8 hexadecimal digits | name, zero, padding | data, padding | ...
//
// Names and data are padded to multiples of four bytes. An entry named TRAILER!!! ends the archive.

import { Errno, Failure } from "./abi/errno.ts";

export interface CpioEntry {
  name: string;
  /** The type and the permissions, as in `st_mode`. */
  mode: number;
  /** Seconds since 1970. */
  modified: number;
  /** A file's contents, or a link's target. */
  data: Uint8Array;
}

const MAGIC = "070701";
/** The same layout, with a sum of the data's bytes in the last field. */
const MAGIC_WITH_CHECKSUM = "070702";
const TRAILER = "TRAILER!!!";
const DIGITS = 8;
const Field = { inode: 0, mode: 1, links: 4, modified: 5, size: 6, name: 11, sum: 12 } as const;
const FIELDS = 13;
const HEADER_BYTES = MAGIC.length + FIELDS * DIGITS;

const padded = (length: number): number => Math.ceil(length / 4) * 4;

export function encodeCpio(entries: CpioEntry[]): Uint8Array {
  const encoder = new TextEncoder();
  const trailer = { name: TRAILER, mode: 0, modified: 0, data: new Uint8Array() };
  const parts = [...entries, trailer].flatMap(({ name, mode, modified, data }, index) => {
    const fields = new Array<number>(FIELDS).fill(0);
    fields[Field.inode] = index + 1;
    fields[Field.mode] = mode;
    fields[Field.links] = 1;
    fields[Field.modified] = modified;
    fields[Field.size] = data.length;
    fields[Field.name] = encoder.encode(name).length + 1;
    const digits = fields.map((field) => field.toString(16).padStart(DIGITS, "0"));
    return [encoder.encode(`${MAGIC}${digits.join("")}${name}\0`), data];
  });
  const archive = new Uint8Array(parts.reduce((sum, part) => sum + padded(part.length), 0));
  let at = 0;
  for (const part of parts) {
    archive.set(part, at);
    at += padded(part.length);
  }
  return archive;
}

/** The entries' data are views of `archive`. A damaged archive fails with EINVAL. */
export function decodeCpio(archive: Uint8Array): CpioEntry[] {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const entries: CpioEntry[] = [];
  for (let at = 0;;) {
    const damaged = (cause: string): Failure =>
      new Failure(Errno.EINVAL, `the CPIO archive ${cause}, at byte ${at}`);
    if (at + HEADER_BYTES > archive.length) throw damaged("ends before its trailer");
    const header = String.fromCharCode(...archive.subarray(at, at + HEADER_BYTES));
    const hasSum = header.startsWith(MAGIC_WITH_CHECKSUM);
    if (!hasSum && !header.startsWith(MAGIC)) throw damaged('is not in the "newc" format');
    if (/[^0-9a-f]/i.test(header)) throw damaged("has a field that is not hexadecimal");
    const field = (index: number): number =>
      parseInt(header.slice(MAGIC.length + index * DIGITS).slice(0, DIGITS), 16);

    const nameEnd = at + HEADER_BYTES + field(Field.name) - 1;
    if (archive.indexOf(0, at + HEADER_BYTES) !== nameEnd) throw damaged("has a broken name");
    const name = decoder.decode(archive.slice(at + HEADER_BYTES, nameEnd));
    if (name === TRAILER) return entries;
    const start = padded(nameEnd + 1);
    const end = start + field(Field.size);
    if (end > archive.length) throw damaged(`ends inside ${JSON.stringify(name)}`);
    const data = archive.subarray(start, end);
    // Only regular files are summed; the others have 0.
    const sum = hasSum ? field(Field.sum) : 0;
    if (sum !== 0 && data.reduce((total, byte) => total + byte >>> 0, 0) !== sum) {
      throw damaged(`has a wrong checksum for ${JSON.stringify(name)}`);
    }
    entries.push({ name, mode: field(Field.mode), modified: field(Field.modified), data });
    at = padded(end);
  }
}
