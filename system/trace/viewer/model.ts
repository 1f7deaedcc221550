// The timeline as the viewer asks questions of it, and the stretch of time that is in view.

import { firstWhere, type Item, type Place, type Row, type Timeline } from "../timeline.ts";

/** An item, with the row that it is in. */
export interface Found {
  row: number;
  item: Item;
}

export interface Arrow {
  from: Found;
  to: Found;
}

export const CORES = "cores";
const NARROWEST_VIEW = 50;

export function endOf({ start, length }: Item): number {
  return start + length;
}

/** The index of the first item that lasts until `time` or comes later. */
export function firstFrom(items: Item[], time: number): number {
  return firstWhere(items.length, (index) => endOf(items[index]!) >= time);
}

function textOf(value: unknown): string {
  if (typeof value !== "object" || value === null) return String(value);
  return Object.values(value).map(textOf).join("\n");
}

export class Model {
  readonly rows: Row[];
  readonly start: number;
  readonly end: number;
  readonly events: number;
  /** In order of their ends. */
  readonly arrows: Arrow[];
  /** The part that is in view. */
  from = 0;
  to = 0;
  selected: Found | undefined;
  /** What the search has found, in order of time; undefined without a search. */
  matches: Map<Item, Found> | undefined;
  readonly #links = new Map<Item, Arrow[]>();
  /** For each row, the time that the slices before each one take together. */
  readonly #timesBefore = new Map<Row, number[]>();
  /** For each row, its late jobs and its missed deadlines, which no zoom may hide. */
  readonly misses: Item[][][];

  constructor({ rows, arrows }: Timeline) {
    this.rows = rows;
    const lists = rows.flatMap(({ slices, instants }) => [slices, instants])
      .filter(({ length }) => length > 0);
    this.events = lists.reduce((sum, { length }) => sum + length, 0);
    this.end = lists.reduce((end, items) => Math.max(end, endOf(items.at(-1)!)), NARROWEST_VIEW);
    this.start = lists.reduce(
      (start, [first]) => Math.min(start, first!.start),
      this.end - NARROWEST_VIEW,
    );
    const find = ([row, slice]: Place): Found => ({ row, item: rows[row]!.slices[slice]! });
    this.arrows = arrows.map(([from, to]) => ({ from: find(from), to: find(to) }))
      .sort((a, b) => a.to.item.start - b.to.item.start);
    for (const arrow of this.arrows) {
      for (const { item } of [arrow.from, arrow.to]) {
        this.#links.set(item, [...this.arrowsOf(item), arrow]);
      }
    }
    for (const row of rows) {
      const before = [0];
      for (const { length } of row.slices) before.push(before.at(-1)! + length);
      this.#timesBefore.set(row, before);
    }
    this.misses = rows.map(({ slices, instants }) =>
      [slices, instants].map((items) => items.filter(({ category }) => category === "miss"))
    );
    this.show(this.start, this.end);
  }

  get span(): number {
    return this.to - this.from;
  }

  /** Shows that stretch, or the nearest that lies within the run. */
  show(from: number, to: number): void {
    const span = Math.min(Math.max(to - from, NARROWEST_VIEW), this.end - this.start);
    this.from = Math.min(Math.max((from + to - span) / 2, this.start), this.end - span);
    this.to = this.from + span;
  }

  /** `anchor` stays where it is. */
  zoom(factor: number, anchor: number = (this.from + this.to) / 2): void {
    const scale = Math.max(1 / factor, NARROWEST_VIEW / this.span);
    this.show(anchor - (anchor - this.from) * scale, anchor + (this.to - anchor) * scale);
  }

  pan(time: number): void {
    this.show(this.from + time, this.to + time);
  }

  arrowsOf(item: Item): Arrow[] {
    return this.#links.get(item) ?? [];
  }

  search(text: string): void {
    const wanted = text.toLowerCase();
    const found = wanted === ""
      ? undefined
      : this.rows.flatMap(({ slices, instants }, row) =>
        [...slices, ...instants]
          .filter(({ name, category, details }) =>
            textOf([details.protocol ? `${details.protocol}.${name}` : name, category, details])
              .toLowerCase().includes(wanted)
          )
          .map((item) => ({ row, item }))
      );
    found?.sort((a, b) => a.item.start - b.item.start);
    this.matches = found && new Map(found.map((each) => [each.item, each]));
  }

  /** How much of a stretch of time the row's slices cover. */
  timeUsed(row: Row, from: number, to: number): number {
    const until = (time: number): number => {
      const index = firstFrom(row.slices, time);
      const before = this.#timesBefore.get(row)![index]!;
      return before + Math.max(0, time - (row.slices[index]?.start ?? time));
    };
    return until(to) - until(from);
  }

  /** How long each thread runs within the view, the longest first. */
  usage(): [thread: string, time: number][] {
    const times = new Map<string, number>();
    for (const row of this.rows.filter(({ lane }) => lane === "running")) {
      times.set(row.group, (times.get(row.group) ?? 0) + this.timeUsed(row, this.from, this.to));
    }
    return [...times].filter(([, time]) => time > 0).sort((a, b) => b[1] - a[1]);
  }
}
