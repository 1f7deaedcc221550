// A trace as the page holds it: rows of events in order of time, and the arrows between them.

import type { Category, Trace, TraceEvent } from "./format.ts";

/** Times are in nanoseconds. An instant has no length. */
export interface Item {
  name: string;
  category: Category;
  start: number;
  length: number;
  details: Record<string, unknown>;
}

export interface Row {
  /** A thread's name, or "cores". */
  group: string;
  lane: string;
  /** They do not overlap. */
  slices: Item[];
  instants: Item[];
}

/** A slice, by its row and its place in that. */
export type Place = [row: number, slice: number];

export interface Timeline {
  title: string;
  clock: string;
  rows: Row[];
  arrows: [from: Place, to: Place][];
}

/** The first index below `length` that is `past`, given that all later ones are too. */
export function firstWhere(length: number, past: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (past(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function nanoseconds(microseconds: number | undefined): number {
  return Math.round(Number(microseconds) * 1000) || 0;
}

function itemOf({ name, cat, ts, dur, args }: TraceEvent): Item {
  const [start, length] = [nanoseconds(ts), nanoseconds(dur)];
  return { name: String(name), category: cat!, start, length, details: args ?? {} };
}

export function timelineOf({ traceEvents, otherData }: Trace, title: string): Timeline {
  const groups = new Map<number, string>();
  const lanes = new Map<number, { pid: number; row: Row }>();
  const ends = new Map<number | undefined, { s?: TraceEvent; f?: TraceEvent }>();
  for (const event of traceEvents) {
    const { ph, name, pid, tid, id, args } = event ?? {};
    if (ph === "X") lanes.get(tid)?.row.slices.push(itemOf(event));
    else if (ph === "i") lanes.get(tid)?.row.instants.push(itemOf(event));
    else if (ph === "s" || ph === "f") ends.set(id, { ...ends.get(id), [ph]: event });
    else if (name === "process_name") groups.set(pid, String(args?.name));
    else if (name === "thread_name") {
      const [group, lane] = [groups.get(pid) ?? "", String(args?.name)];
      lanes.set(tid, { pid, row: { group, lane, slices: [], instants: [] } });
    }
  }
  const inOrder = [...lanes].sort(([, a], [, b]) => a.pid - b.pid);
  const rows = inOrder.map(([, { row }]) => row);
  const rowOf = new Map(inOrder.map(([tid], index) => [tid, index]));
  for (const { slices, instants } of rows) {
    for (const items of [slices, instants]) items.sort((a, b) => a.start - b.start);
  }
  const placeOf = (end: TraceEvent | undefined): Place | undefined => {
    const [row = -1, time] = [end && rowOf.get(end.tid), nanoseconds(end?.ts)];
    const slices = rows[row]?.slices ?? [];
    const index = firstWhere(slices.length, (at) => slices[at]!.start > time) - 1;
    const slice = slices[index];
    return slice && time <= slice.start + slice.length ? [row, index] : undefined;
  };
  const arrows = [...ends.values()].flatMap(({ s, f }): Timeline["arrows"] => {
    const [from, to] = [placeOf(s), placeOf(f)];
    return from && to ? [[from, to]] : [];
  });
  return { title, clock: String(otherData.clock), rows, arrows };
}
