/** CRC-32 and CRC-32C, four bytes at a time from tables. */

import { type I32, i32, type I64, i64, Load, Table } from "../code/mod.ts";

/** Table `k` holds the remainder of each byte that has `k` zero bytes after it. */
function tablesOf(reversedPolynomial: number): Table[] {
  const first = Int32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = value >>> 1 ^ -(value & 1) & reversedPolynomial;
    return value;
  });
  const tables = [first];
  while (tables.length < 4) {
    tables.push(tables.at(-1)!.map((value) => value >>> 8 ^ first[value & 0xff]!));
  }
  return tables.map((remainders) => new Table(remainders));
}

const STANDARD = tablesOf(0xedb8_8320);
const CASTAGNOLI = tablesOf(0x82f6_3b78);

/** Adds the low `size` bytes of `data` to a checksum. */
export function crc32(castagnoli: boolean, checksum: I32, data: I64, size: number): I32 {
  if (size === 8) {
    return crc32(castagnoli, crc32(castagnoli, checksum, data, 4), i64.shr_u(data, 32), 4);
  }
  const tables = castagnoli ? CASTAGNOLI : STANDARD;
  const mixed = i32.xor(checksum, i32.wrap_i64(data));
  let result = size === 4 ? i32.const(0) : i32.shr_u(checksum, 8 * size);
  for (let index = 0; index < size; index++) {
    const byte = i32.and(i32.shr_u(mixed, 8 * index), 0xff);
    result = i32.xor(result, tables[size - 1 - index]!.at(Load.i32, i32.shl(byte, 2)));
  }
  return result;
}
