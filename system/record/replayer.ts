// The journal of `--replay`: it stands in for the outside, and holds the run against the recording,
// entry by entry. At the first that does not fit it powers the machine off.

import { ExitStatus } from "../exit_status.ts";
import type { Controls } from "../instrument.ts";
import type { Entry, RecordingReader } from "./format.ts";
import type { Arrival, Journal, Outcome } from "./journal.ts";

const NONE: Arrival[] = [];

function at(time: number): string {
  return `at ${(time / 1e6).toFixed(6)} ms`;
}

function inWords(entry: Entry): string {
  const what = entry[0] === "did"
    ? `${entry[2]} ${entry[3]}`
    : entry[0] === "off"
    ? `the machine powers off with status ${entry[3]}`
    : entry[0] === "idle"
    ? "an idle stretch ends"
    : "input arrives";
  return `${at(entry[1])}, ${what}`;
}

export class Replayer implements Journal {
  readonly replaying = true;
  #controls: Controls | undefined;
  #next: Entry | undefined;
  #entries = 1;
  #steps = 0;
  /** Set once the replay has ended, to what went wrong if anything did. */
  #ended: { failure?: Error } | undefined;

  constructor(private readonly file: RecordingReader) {
    this.#next = file.next();
  }

  attach(controls: Controls): void {
    this.#controls = controls;
  }

  did(who: string, what: string, digest: number, show: () => string): void {
    const next = this.#next;
    const fits = next?.[0] === "did" && next[2] === who && next[3] === what;
    if (fits && next[1] === this.#now && next[4] === digest) return this.#advance();
    // The recorded run may have been cut off in the middle of this step.
    if (next?.[0] === "off" && next[2] === this.#steps + 1 && next[1] < this.#now) {
      return this.#end(next[3]);
    }
    this.#differ(
      `${who} ${what}: ${show()}`,
      fits && next[4] !== digest ? ", with other data" : "",
    );
  }

  admit(steps: number): Arrival[] {
    this.#steps = steps;
    let admitted = NONE;
    while (this.#next?.[0] === "arrival" && this.#next[2] === steps && !this.#ended) {
      const arrival = this.#next[3];
      if (arrival.kind === "stop" && arrival.status !== 0) {
        this.#controls!.log("here the recorded run was stopped from outside");
      }
      admitted = [...admitted, arrival];
      this.#advance();
    }
    const next = this.#next;
    if (next?.[0] === "off" && next[2] === steps) this.#end(next[3]);
    else if (!next || this.#isOverdue(next)) this.#differ(`${this.#running} runs on`);
    return admitted;
  }

  idle(): void {
    if (this.#next?.[0] !== "idle") return this.#differ("the machine is idle");
    this.#controls!.kernel.counter.set(this.#next[1]);
    this.#advance();
  }

  answer(): Outcome {
    const next = this.#next;
    if (next?.[0] === "answer" && !this.#ended) {
      this.#advance();
      return next[2];
    }
    this.#differ("a device is asked");
    return { error: { code: "EIO", message: "the replay has ended" } };
  }

  close(_steps: number, status: number): void {
    // If the machine failed by itself, it has said why.
    if (this.#controls && status !== ExitStatus.failed) {
      this.#differ(`the machine powers off with status ${status}`);
    }
    if (this.#ended?.failure) throw this.#ended.failure;
  }

  get #now(): number {
    return this.#controls!.kernel.counter.now();
  }

  get #running(): string {
    return this.#controls!.kernel.core.current?.name ?? "the machine";
  }

  /** Without this, a run that spins where the recording has a call would never end. */
  #isOverdue(entry: Entry): boolean {
    if (entry[0] === "arrival" || entry[0] === "off") return entry[2] < this.#steps;
    return this.#controls!.kernel.cores.every(({ time }) => time > entry[1]);
  }

  #advance(): void {
    try {
      this.#next = this.file.next();
      this.#entries++;
    } catch (error) {
      this.#next = undefined;
      this.#end(ExitStatus.failed, error as Error);
    }
  }

  #differ(instead: string, remark: string = ""): void {
    if (this.#ended) return;
    const message = !this.#next
      ? `the recording ends ${at(this.#now)}, before its machine powered off`
      : [
        `the replay first differs from the recording at entry ${this.#entries}`,
        `  recorded: ${inWords(this.#next)}${remark}`,
        `  replayed: ${at(this.#now)}, ${instead}`,
      ].join("\n");
    this.#end(ExitStatus.failed, new Error(message));
  }

  #end(status: number, failure?: Error): void {
    this.#ended ??= { failure };
    this.#controls!.powerOff(status);
  }
}
