// The journal of `--record`: it writes down what passes, and changes nothing.

import type { SystemCounter } from "../../hw/devices/system_counter.ts";
import type { Controls } from "../instrument.ts";
import type { RecordingWriter } from "./format.ts";
import type { Arrival, Journal, Outcome } from "./journal.ts";

export class Recorder implements Journal {
  readonly replaying = false;
  #counter: SystemCounter | undefined;

  constructor(private readonly file: RecordingWriter) {}

  attach({ kernel }: Controls): void {
    this.#counter = kernel.counter;
  }

  did(who: string, what: string, digest: number): void {
    this.file.write(["did", this.#now, who, what, digest]);
  }

  admit(steps: number, arrived: Arrival[]): Arrival[] {
    for (const arrival of arrived) this.file.write(["arrival", this.#now, steps, arrival]);
    return arrived;
  }

  async idle(deadline: number, passTime: (until: number) => Promise<void> | void): Promise<void> {
    await passTime(deadline);
    this.file.write(["idle", this.#now]);
  }

  answer(ask: () => Outcome): Outcome {
    const outcome = ask();
    this.file.write(["answer", this.#now, outcome]);
    return outcome;
  }

  close(steps: number, status: number): void {
    this.file.write(["off", this.#now, steps, status]);
    this.file.close();
  }

  get #now(): number {
    return this.#counter?.now() ?? 0;
  }
}
