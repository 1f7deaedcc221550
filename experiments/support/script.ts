// What an actor is told and what it counts. It lies in the C program's memory for both kinds of
// thread, in the order of `script_t` in lab.h, which says what each role does.

export const SCRIPT_FIELDS = ["start", "period", "cost", "target", "count", "misses"] as const;

export type Script = Record<typeof SCRIPT_FIELDS[number], number>;
export type Role = "spin" | "bursts" | "periodic" | "edf" | "client" | "server";

export const KINDS = ["A64", "worker"] as const;
export type Kind = typeof KINDS[number];

export function offsetOf(field: keyof Script): number {
  return SCRIPT_FIELDS.indexOf(field) * BigInt64Array.BYTES_PER_ELEMENT;
}
