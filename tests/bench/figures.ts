// What the benchmarks share: the middle of several rounds, a mean of ratios, and a table in Markdown.

import { markdownTable } from "../../experiments/support/publish.ts";

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function geometricMean(values: readonly number[]): number {
  return values.reduce((product, value) => product * value) ** (1 / values.length);
}

export function printTable(heading: string[], rows: string[][]): void {
  console.log(markdownTable([heading, ...rows]).trimEnd());
}
