// Durations, sizes and budgets, as people write them.

/** Nanoseconds, or text such as "2ms" or "1.5s". */
export type Duration = number | string;
/** Bytes, or text such as "256M". */
export type Size = number | string;

export interface Budget {
  budget: number;
  period: number;
}

/** The user asked for something that cannot be done. Its message is fit to show. */
export class UsageError extends Error {
  override name = "UsageError";
}

const TIME_UNITS: Record<string, number> = {
  ns: 1,
  us: 1e3,
  "µs": 1e3,
  ms: 1e6,
  s: 1e9,
  m: 60e9,
  h: 3600e9,
};
const SIZE_UNITS = "bkmgt";
export const MIN_BUDGET = 10_000;

export function parseDuration(duration: Duration): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?(\D+)$/.exec(String(duration).trim()) ?? [];
  const value = typeof duration === "number"
    ? duration
    : Math.round(Number(amount) * TIME_UNITS[unit]!);
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new UsageError(`"${duration}" is not a duration; write it like 500us, 2ms or 5s`);
}

/** Such as "132.5us" or "2ms". It rounds up to four digits, so that a bound stays one. */
export function formatDuration(nanoseconds: number): string {
  const step = 10 ** Math.max(0, Math.floor(Math.log10(nanoseconds)) - 3);
  const rounded = Math.ceil(nanoseconds / step) * step;
  const unit = ["s", "ms", "us"].find((unit) => rounded >= TIME_UNITS[unit]!) ?? "ns";
  return `${rounded / TIME_UNITS[unit]!}${unit}`;
}

export function parseSize(size: Size): number {
  const [, amount, unit = "b"] =
    /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/.exec(String(size).trim().toLowerCase()) ?? [];
  const value = Math.round(Number(amount) * 1024 ** SIZE_UNITS.indexOf(unit));
  if (Number.isSafeInteger(value)) return value;
  throw new UsageError(`"${size}" is not a size; write it like 64K, 256M or 2G`);
}

/** Reads "2ms/10ms". */
export function parseBudget(text: string): Budget {
  const parts = text.split("/");
  if (parts.length !== 2) throw new UsageError(`"${text}" is not a budget; write it like 2ms/10ms`);
  const [budget, period] = parts.map(parseDuration) as [number, number];
  if (budget > period) throw new UsageError(`"${text}": the budget is longer than its period`);
  if (budget < MIN_BUDGET) throw new UsageError(`"${text}": a budget is at least 10us`);
  return { budget, period };
}
