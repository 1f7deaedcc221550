// Colours and the wording of times.

import type { Item, Row } from "../timeline.ts";
import { CORES } from "./model.ts";

export const Colour = {
  text: "#1f2933",
  faint: "#7b8794",
  line: "#e1e6eb",
  band: "#f6f8fa",
  ground: "#ffffff",
  arrow: "#323f4b",
  chosen: "#1d4ed8",
} as const;

export const MARK_COLOURS: Record<string, string> = {
  interrupt: "#d97706",
  refill: "#059669",
  kernel: "#9aa5b1",
  refused: "#9d174d",
  release: "#2563eb",
  deadline: "#1f2933",
  miss: "#dc2626",
};
const SLICE_COLOURS: Record<string, string> = {
  fault: "#f6a9a0",
  job: "#bfdbfe",
  miss: "#f87171",
  throttle: "#fde68a",
};

/** The golden angle, which keeps the hues of neighbours apart. */
const HUE_STEP = 137.5;
const FIRST_HUE = 72;

/** Each thread has a hue. A run has its thread's, and a call a pale form of its server's. */
export class Palette {
  readonly #hues = new Map<string, number>();

  constructor(rows: Row[]) {
    for (const { group } of rows) {
      if (!this.#hues.has(group)) this.#hues.set(group, FIRST_HUE + HUE_STEP * this.#hues.size);
    }
  }

  ofThread(name: string): string {
    return `oklch(0.76 0.12 ${this.#hues.get(name) ?? 0})`;
  }

  ofSlice({ group }: Row, { category, name, details }: Item): string {
    if (Object.hasOwn(SLICE_COLOURS, category)) return SLICE_COLOURS[category]!;
    if (category === "run") return this.ofThread(group === CORES ? name : group);
    const hue = this.#hues.get(String(details.server));
    return hue === undefined ? Colour.line : `oklch(0.91 0.05 ${hue})`;
  }
}

const UNITS: [name: string, size: number][] = [["s", 1e9], ["ms", 1e6], ["µs", 1e3], ["ns", 1]];

function unitOf(time: number): [name: string, size: number] {
  return UNITS.find(([, size]) => time >= size) ?? UNITS.at(-1)!;
}

/** To four figures. */
export function duration(time: number): string {
  const [name, size] = unitOf(time);
  return `${Number((Math.round(time) / size).toPrecision(4))} ${name}`;
}

/** A moment, exact to `precision`, in the unit that suits `scale`. */
export function moment(time: number, precision: number = 1, scale: number = time): string {
  const [name, size] = unitOf(scale);
  const digits = Math.max(0, Math.ceil(Math.log10(size / precision) - 1e-9));
  return `${(time / size).toFixed(digits)} ${name}`;
}
