// For experiments that follow one figure as a load grows, in SOS's kernel and in variants of it.

import { CountedLab } from "./counted_lab.ts";
import { each, type Report, type Session } from "./experiment.ts";
import type { LabOptions } from "./lab.ts";
import type { Axis } from "./plot.ts";
import type { Variant } from "./variants.ts";

export const STEPS = "steps of kernel code";

export interface Growth {
  lab: LabOptions;
  variants: Variant[];
  sizes: number[];
  measure(lab: CountedLab, size: number): Promise<number>;
  title: string;
  x: Axis;
  y: Axis;
}

/** `ours` and each of `others` has a figure for each size. */
export async function followGrowth(
  { planted }: Session,
  { lab: options, variants, sizes, measure, title, x, y }: Growth,
): Promise<{ ours: number[]; others: number[][]; report: Report }> {
  const runs = await each([planted, ...planted ? [] : variants], async (variant) => {
    await using lab = await CountedLab.open(options, variant);
    return await each(sizes, (size) => measure(lab, size));
  });
  const names = ["SOS", ...variants].slice(0, runs.length);
  const shown = (value: number): number => Number(value.toPrecision(3));
  const table = [
    [x.label, ...names].map((text) => text[0]!.toUpperCase() + text.slice(1)),
    ...sizes.map((size, at) => [size, ...runs.map((row) => shown(row[at]!))]),
  ];
  const lines = names.map((name, row) => ({
    name,
    points: sizes.map((size, at): [number, number] => [size, runs[row]![at]!]),
  }));
  return {
    ours: runs[0]!,
    others: runs.slice(1),
    report: { table, panels: [{ title, x, y, lines }] },
  };
}

/** The largest of `figures`, as a multiple of the first. */
export function growthOf(figures: number[]): number {
  return Math.max(...figures) / figures[0]!;
}
