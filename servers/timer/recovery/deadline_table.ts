// The deadlines of sleeps in progress, in memory that outlives a crash.
//
// A restarted server receives its calls again, with their serial numbers. Without this table it
// would count each sleep afresh. A slot is a serial number, 0 when free, and a deadline.

/** How long past its deadline an entry is kept for a caller that may never be received again. */
const GRACE_NANOSECONDS = 60e9;

export class DeadlineTable {
  #cells: Float64Array;
  #slots = new Map<number, number>();
  #free: number[] = [];

  /** Cell 0 of `memory` counts the cells ever used, so that untouched memory stays untouched. */
  constructor(memory: Uint8Array, now: number) {
    const cells = this.#cells = new Float64Array(
      memory.buffer,
      memory.byteOffset,
      memory.length >> 3,
    );
    for (let slot = 1; slot < cells[0]!; slot += 2) {
      if (cells[slot + 1]! + GRACE_NANOSECONDS < now) cells[slot] = 0;
      if (cells[slot] === 0) this.#free.push(slot);
      else this.#slots.set(cells[slot]!, slot);
    }
  }

  /** The deadline that the call `serial` was first given; `deadline` if this is the first time. */
  remember(serial: number, deadline: number): number {
    const cells = this.#cells;
    const known = this.#slots.get(serial);
    if (known !== undefined) return cells[known + 1]!;
    const slot = this.#free.pop() ?? cells[0]! + 1;
    // With no room the sleep still works, and a crash would only lengthen it.
    if (!(slot + 1 < cells.length)) return deadline;
    cells[0] = Math.max(cells[0]!, slot + 1);
    cells[slot + 1] = deadline;
    cells[slot] = serial;
    this.#slots.set(serial, slot);
    return deadline;
  }

  forget(serial: number): void {
    const slot = this.#slots.get(serial);
    if (slot === undefined) return;
    this.#cells[slot] = 0;
    this.#slots.delete(serial);
    this.#free.push(slot);
  }
}
