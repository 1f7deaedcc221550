// What the benchmarks share: the middle of several rounds, and a table in Markdown.

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function printTable(heading: string[], rows: string[][]): void {
  const widths = heading.map((_, column) =>
    Math.max(...[heading, ...rows].map((row) => row[column]?.length ?? 0))
  );
  for (const row of [heading, widths.map((width) => "-".repeat(width)), ...rows]) {
    console.log(
      `| ${widths.map((width, column) => (row[column] ?? "").padEnd(width)).join(" | ")} |`,
    );
  }
}
