// Gives each file outside the machine an inode number of its own inside it.
//
// Outside, a file is known by a device and a 64-bit number, and overlayfs, NTFS and NFS servers use
// the top bits. Inside, a number must fit a double with room to spare. Cutting it down would make
// two files one. So a small number on the main device stays as it is, and any other keeps its low
// bits and has its device and its high bits replaced by their place in a table.

/** Every number that is given out is below this. */
export const INODE_LIMIT = 2 ** 46;

const UNCHANGED_BELOW = 2 ** 44;
/** The first rows of the table each cover 2^32 numbers, which is all that most file systems need. */
const WIDE_ROWS = 2 ** 12;
const WIDE_BITS = 32n;
/** When those are used up, the numbers are scattered, and each further file gets a row. */
const FIRST_SINGLE = UNCHANGED_BELOW + WIDE_ROWS * 2 ** 32;

export class InodeNumbers {
  readonly #rows = new Map<string, number>();

  /** To go on from an earlier table, pass the rows that it gave to `added`, in order. */
  constructor(rows: Iterable<string> = [], private readonly added?: (row: string) => void) {
    for (const row of rows) this.#rows.set(row, this.#rows.size);
  }

  /** `device` is 0 for the main device. */
  of(device: bigint, inode: bigint): number {
    if (device === 0n && inode < UNCHANGED_BELOW) return Number(inode);
    const wide = `${device} ${inode >> WIDE_BITS}`;
    if (this.#rows.size < WIDE_ROWS || this.#rows.has(wide)) {
      return UNCHANGED_BELOW + this.#row(wide) * 2 ** 32 + Number(BigInt.asUintN(32, inode));
    }
    return FIRST_SINGLE + this.#row(`${device}:${inode}`);
  }

  #row(name: string): number {
    let row = this.#rows.get(name);
    if (row === undefined) {
      this.added?.(name);
      this.#rows.set(name, row = this.#rows.size);
    }
    return row;
  }
}
