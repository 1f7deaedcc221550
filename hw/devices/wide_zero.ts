/**
 * Zero, as V8 holds a number that is not a small integer. Times pass 2^31 nanoseconds after two
 * seconds, and V8 would then throw away all the code that it had compiled for smaller ones. A time
 * that starts from this is taken to be large from the first.
 */
export const WIDE_ZERO: number = new Float64Array(1)[0]!;
