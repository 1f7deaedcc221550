// Text for people: safe names, tables, sizes and durations.

const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const NAMED_CONTROLS: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
/** The East Asian blocks and the emoji, which terminals draw two cells wide. */
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;

/** `name` with control characters written out, so that it cannot drive the terminal. */
export function printable(name: string): string {
  return name.replace(CONTROL, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return NAMED_CONTROLS[control] ??
      (code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`);
  });
}

/** How many terminal cells `text` takes. */
export function width(text: string): number {
  let cells = 0;
  for (const character of text) {
    if (character < "\x7f") cells++;
    else if (!NO_WIDTH.test(character)) cells += DOUBLE_WIDTH.test(character) ? 2 : 1;
  }
  return cells;
}

/** Lines up `rows`. `alignment` has an `l` or an `r` for each column. */
export function table(rows: (string | number)[][], alignment: string): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths = [...alignment].map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, width(row[column] ?? "")), 0)
  );
  return cells.map((row) =>
    row.map((cell, column) => {
      const padding = " ".repeat(widths[column]! - width(cell));
      return alignment[column] === "r" ? padding + cell : cell + padding;
    }).join("  ").trimEnd() + "\n"
  ).join("");
}

/** `names` in as many columns as fit in `cells`, reading down. */
export function columns(names: string[], cells: number): string {
  const widest = names.reduce((most, name) => Math.max(most, width(printable(name))), 0);
  const across = Math.max(1, Math.floor(cells / (widest + 2)));
  const rows = Array.from({ length: Math.ceil(names.length / across) }, (): string[] => []);
  names.forEach((name, index) => rows[index % rows.length]!.push(name));
  return table(rows, "l".repeat(across));
}

const NANOSECONDS_IN = { s: 1e9, ms: 1e6, us: 1e3, ns: 1 } as const;
export type TimeUnit = keyof typeof NANOSECONDS_IN;

/** Nanoseconds from text such as `2ms`. A bare number is in `unit`, if one is given. */
export function parseDuration(text: string, unit?: TimeUnit): number | undefined {
  const match = /^(\d+\.?\d*|\.\d+)(s|ms|us|ns)?$/.exec(text.replace(/[µμ]/, "u"));
  const scale = match?.[2] as TimeUnit | undefined ?? unit;
  if (!match || !scale) return undefined;
  const nanoseconds = Math.round(Number(match[1]) * NANOSECONDS_IN[scale]);
  return Number.isSafeInteger(nanoseconds) ? nanoseconds : undefined;
}

export function formatDuration(nanoseconds: number): string {
  const [unit, scale] = Object.entries(NANOSECONDS_IN).find(([, scale]) => nanoseconds >= scale) ??
    ["ms", 1];
  return `${Number((nanoseconds / scale).toFixed(2))}${unit}`;
}

const SIZE_PREFIXES = "KMGT";

export function formatSize(bytes: number): string {
  let power = 0;
  while (power < SIZE_PREFIXES.length && bytes >= 1024 ** (power + 1)) power++;
  return `${Number((bytes / 1024 ** power).toFixed(1))}${SIZE_PREFIXES[power - 1] ?? ""}`;
}
