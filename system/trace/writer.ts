// Writes trace events, and finds them lanes. Times are given in nanoseconds.

import { OutputFile } from "../output_file.ts";
import { type Category, ENDING, opening, SEPARATOR, type TraceEvent } from "./format.ts";

export interface Lane {
  pid: number;
  tid: number;
  /** When its last slice ends; infinite while one is open. */
  freeFrom: number;
}

type Details = Record<string, unknown>;

/** An arrow's ends lie this far inside their slices, where no reader can mistake the slice. */
const INSET = 1;
const SHORTEST_SLICE = 2 * INSET;

export class TraceWriter {
  readonly #file: OutputFile;
  readonly #groups = new Map<string, { pid: number; lanes: Map<string, Lane[]> }>();
  #lastId = 0;
  #separator = "";

  constructor(path: string, virtual: boolean) {
    this.#file = new OutputFile("trace", path);
    this.#file.write(opening(virtual));
  }

  /** A lane of `group` called `name` that is free at `time`. Without a time, the first. */
  lane(group: string, name: string, time: number = Infinity): Lane {
    const { pid, lanes } = this.#groups.get(group) ?? this.#addGroup(group);
    const alike = lanes.get(name) ?? lanes.set(name, []).get(name)!;
    const free = alike.find(({ freeFrom }) => freeFrom <= time);
    if (free) return free;
    const lane = { pid, tid: ++this.#lastId, freeFrom: 0 };
    this.#write({ ph: "M", name: "thread_name", pid, tid: lane.tid, args: { name } });
    alike.push(lane);
    return lane;
  }

  slice(lane: Lane, cat: Category, name: string, start: number, end: number, args: Details): void {
    const { pid, tid } = lane;
    const length = Math.max(end - start, SHORTEST_SLICE);
    lane.freeFrom = start + length;
    this.#write({ ph: "X", name, cat, pid, tid, ts: start / 1000, dur: length / 1000, args });
  }

  instant({ pid, tid }: Lane, cat: Category, name: string, time: number, args: Details): void {
    this.#write({ ph: "i", name, cat, pid, tid, ts: time / 1000, s: "t", args });
  }

  /** From the slice that starts at `start` to the one that starts at `end`. */
  arrow(name: string, from: Lane, start: number, to: Lane, end: number): void {
    const both = { name, cat: "arrow", id: ++this.#lastId } as const;
    const place = ({ pid, tid }: Lane, time: number) => ({ pid, tid, ts: (time + INSET) / 1000 });
    this.#write({ ph: "s", ...both, ...place(from, start) });
    this.#write({ ph: "f", ...both, ...place(to, end), bp: "e" });
  }

  close(): void {
    this.#file.write(ENDING);
    this.#file.close();
  }

  #addGroup(name: string): { pid: number; lanes: Map<string, Lane[]> } {
    const pid = ++this.#lastId;
    this.#write({ ph: "M", name: "process_name", pid, tid: 0, args: { name } });
    this.#write({ ph: "M", name: "process_sort_index", pid, tid: 0, args: { sort_index: pid } });
    return this.#groups.set(name, { pid, lanes: new Map() }).get(name)!;
  }

  #write(event: TraceEvent): void {
    this.#file.write(this.#separator + JSON.stringify(event));
    this.#separator = SEPARATOR;
  }
}
