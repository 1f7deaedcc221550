// Signal numbers. GDB's protocol has its own, which are not Linux's. Everywhere else in this
// folder a signal has Linux's number.

const UNKNOWN = 143;
/** By Linux's number. The real-time signals are 32 to 64. */
const GDB_NUMBERS = [
  ...[0, 1, 2, 3, 4, 5, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15],
  ...[UNKNOWN, 20, 19, 17, 18, 21, 22, 16, 24, 25, 26, 27, 28, 23, 32, 12],
  ...[77, ...Array.from({ length: 31 }, (_, index) => 45 + index), 78],
];

export function toGdb(signal: number): number {
  return GDB_NUMBERS[signal] ?? UNKNOWN;
}

export function fromGdb(number: number): number {
  const signal = GDB_NUMBERS.indexOf(number);
  if (signal < 0) throw new Error(`Linux has no signal that GDB calls ${number}`);
  return signal;
}
