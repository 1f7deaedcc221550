// What the benchmarks share: the middle of several rounds, and a table in Markdown.

import { markdownTable } from "../../experiments/support/publish.ts";

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function printTable(heading: string[], rows: string[][]): void {
  console.log(markdownTable([heading, ...rows]).trimEnd());
}
