// The marks and measures of `performance`, after User Timing. Its clock is the machine's.

import { now, soon } from "../../program/loop/loop.ts";
import { port } from "../../worker/port.ts";
import { describeClass } from "../support.ts";

export class PerformanceEntry {
  constructor(
    readonly name: string,
    readonly entryType: string,
    readonly startTime: number,
    readonly duration: number,
    readonly detail: unknown,
  ) {}

  toJSON(): object {
    return { ...this };
  }
}

export class PerformanceMark extends PerformanceEntry {
  constructor(name: string, options?: { startTime?: number; detail?: unknown }) {
    super(
      `${name}`,
      "mark",
      options?.startTime ?? now(),
      0,
      structuredClone(options?.detail ?? null),
    );
  }
}

export class PerformanceMeasure extends PerformanceEntry {}

class EntryList {
  protected entries: PerformanceEntry[];

  constructor(entries: PerformanceEntry[] = []) {
    this.entries = entries;
  }

  getEntries(): PerformanceEntry[] {
    return this.entries.toSorted((a, b) => a.startTime - b.startTime);
  }

  getEntriesByType(type: string): PerformanceEntry[] {
    return this.getEntries().filter((entry) => entry.entryType === type);
  }

  getEntriesByName(name: string, type?: string): PerformanceEntry[] {
    return (type ? this.getEntriesByType(type) : this.getEntries())
      .filter((entry) => entry.name === name);
  }
}

/** The function by which each observer is offered an entry. */
const observers = new Map<PerformanceObserver, (entry: PerformanceEntry) => void>();

export class PerformanceObserver {
  static readonly supportedEntryTypes = ["mark", "measure"];
  readonly #types = new Set<string | undefined>();
  #records: PerformanceEntry[] = [];

  constructor(private readonly callback: (list: EntryList, self: PerformanceObserver) => void) {}

  observe(
    { type, entryTypes = [type] }: { type?: string; entryTypes?: (string | undefined)[] },
  ): void {
    for (const wanted of entryTypes) this.#types.add(wanted);
    observers.set(this, (entry) => {
      if (!this.#types.has(entry.entryType) || this.#records.push(entry) > 1) return;
      soon(() =>
        this.#records.length > 0 && this.callback(new EntryList(this.takeRecords()), this)
      );
    });
  }

  takeRecords(): PerformanceEntry[] {
    return this.#records.splice(0);
  }

  disconnect(): void {
    observers.delete(this);
    this.#records = [];
  }
}

type Moment = string | number;

interface MeasureOptions {
  start?: Moment;
  end?: Moment;
  duration?: number;
  detail?: unknown;
}

export class Performance extends EntryList {
  /** The date at boot. */
  readonly timeOrigin: number = port.bootDate();
  readonly now: () => number = now;

  mark(name: string, options?: { startTime?: number; detail?: unknown }): PerformanceMark {
    return this.#record(new PerformanceMark(name, options));
  }

  measure(name: string, from?: string | MeasureOptions, to?: string): PerformanceMeasure {
    const options: MeasureOptions = typeof from === "object" ? from : { start: from, end: to };
    const { duration, detail = null } = options;
    let [start, end] = [this.#timeOf(options.start), this.#timeOf(options.end)];
    end ??= start !== undefined && duration !== undefined ? start + duration : now();
    start ??= duration === undefined ? 0 : end - duration;
    return this.#record(new PerformanceMeasure(`${name}`, "measure", start, end - start, detail));
  }

  clearMarks(name?: string): void {
    this.#clear("mark", name);
  }

  clearMeasures(name?: string): void {
    this.#clear("measure", name);
  }

  toJSON(): object {
    return { timeOrigin: this.timeOrigin };
  }

  #timeOf(moment: Moment | undefined): number | undefined {
    if (typeof moment !== "string") return moment;
    const mark = this.entries.findLast((entry) =>
      entry.entryType === "mark" && entry.name === moment
    );
    if (mark === undefined) throw new DOMException(`Cannot find mark: "${moment}"`, "SyntaxError");
    return mark.startTime;
  }

  #record(entry: PerformanceEntry): PerformanceEntry {
    this.entries.push(entry);
    for (const offer of observers.values()) offer(entry);
    return entry;
  }

  #clear(type: string, name?: string): void {
    this.entries = this.entries.filter((entry) =>
      entry.entryType !== type || (name !== undefined && entry.name !== name)
    );
  }
}
describeClass(Performance, "timeOrigin");

export const performance: Performance = new Performance();
