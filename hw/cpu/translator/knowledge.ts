/** What is known at a point in a region, apart from what is in memory. */

import type { Flags } from "../code/flags.ts";
import { Source, type Value } from "../code/value.ts";
import { FIRST_VECTOR } from "../layout.ts";
import type { RegisterSet } from "./register_set.ts";

/** What a general register's window holds (see windows.ts). */
export interface Window {
  /** The address that its locals describe, less the register. */
  readonly anchor: number;
  /** The bytes that are known to be in its page, counted from the anchor. */
  readonly low: number;
  readonly high: number;
  readonly writable: boolean;
  /** It moves to another page when an access needs it to. */
  readonly slides: boolean;
}

export type OpenWindows = (Window | undefined)[];

export const NO_WINDOWS: Readonly<OpenWindows> = Array.from(
  { length: FIRST_VECTOR },
  () => undefined,
);

export interface Knowledge {
  /** The registers that their locals hold. */
  readonly cached: RegisterSet;
  readonly windows: Readonly<OpenWindows>;
  /** The bits of the pages that have been found in place. */
  readonly pages: number;
  /** How the flags were set, in terms of locals and constants. */
  readonly flags: Flags | undefined;
  /** Floating point has been seen to be in its plain state. */
  readonly plain: boolean;
}

/** What holds where two paths meet. */
export function meet(a: Knowledge, b: Knowledge): Knowledge {
  return {
    cached: a.cached.intersection(b.cached),
    windows: a.windows.map((window, register) => commonWindow(window, b.windows[register])),
    pages: a.pages & b.pages,
    flags: sameFlags(a.flags, b.flags) ? a.flags : undefined,
    plain: a.plain && b.plain,
  };
}

function commonWindow(a: Window | undefined, b: Window | undefined): Window | undefined {
  if (a === b) return a;
  if (!a || !b || a.anchor !== b.anchor) return undefined;
  const [low, high] = [Math.max(a.low, b.low), Math.min(a.high, b.high)];
  // Only a window that slides may have no bytes that are known to be in its page.
  const slides = a.slides || b.slides || low >= high;
  return { anchor: a.anchor, low, high, writable: a.writable && b.writable, slides };
}

function sameFlags(a: Flags | undefined, b: Flags | undefined): boolean {
  return a !== undefined && b !== undefined && a.kind === b.kind && a.guard === b.guard &&
    a.otherwise === b.otherwise && sameOperand(a.left, b.left) && sameOperand(a.right, b.right);
}

function sameOperand(a: Value | undefined, b: Value | undefined): boolean {
  return a === b || a?.source === Source.constant && b?.source === Source.constant &&
      a.low === b.low && a.high === b.high;
}
