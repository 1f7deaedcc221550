// Gives programs their starting states, and runs them on QEMU and on both of our back ends.

import type { Case } from "./case.ts";
import { describe, differences } from "./compare.ts";
import { canJudge } from "./exclusions.ts";
import { randomState } from "./operands.ts";
import { Qemu } from "./qemu.ts";
import type { Random } from "./random.ts";
import { BACK_ENDS, type BackEnd, Subject } from "./subject.ts";

export interface Failure {
  item: Case;
  report: string;
}

export class Runner implements Disposable {
  /** Cases that have been compared: those that loop for ever, or that QEMU cannot judge, are not. */
  compared = 0;
  readonly #qemu = new Qemu();
  readonly #subjects = (Object.keys(BACK_ENDS) as BackEnd[])
    .map((name) => ({ name, subject: new Subject(name) }));

  /** Runs each program from so many random states. */
  async run(random: Random, programs: number[][], states: number): Promise<Failure[]> {
    const trials = programs
      .flatMap((words) =>
        Array.from({ length: states }, () => ({ words, state: randomState(random, words) }))
      )
      .map((item) => ({ item, ours: this.#subjects.map(({ subject }) => subject.run(item)) }))
      .filter(({ item, ours }) => ours.some((outcome) => outcome && canJudge(item, outcome)));
    const theirs = await this.#qemu.run(trials.map(({ item }) => item));
    this.compared += trials.length;
    return trials.flatMap(({ item, ours }, index) => {
      const lines = ours.flatMap((outcome, backEnd) =>
        (outcome ? differences(theirs[index]!, outcome) : ["does not end"])
          .map((line) => `${this.#subjects[backEnd]!.name}: ${line}`)
      );
      return lines.length > 0 ? [{ item, report: [...describe(item), ...lines].join("\n") }] : [];
    });
  }

  [Symbol.dispose](): void {
    this.#qemu[Symbol.dispose]();
  }
}
