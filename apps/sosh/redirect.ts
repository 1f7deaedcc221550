// Opens the files that a command's redirections name.

import { close, Errno, Failure, open } from "libsos";
import { causeOf, type Descriptors } from "./builtin.ts";
import { orConsole } from "./commands/paths.ts";
import { expandToText, type ExpansionContext } from "./expand.ts";
import type { Redirection } from "./syntax.ts";

const MODES = { "<": "r", ">": "w", ">>": "a" } as const;

/** A command's descriptors. It closes those that were opened for the command. */
export class Redirections {
  readonly descriptors: Descriptors;
  #opened: number[] = [];

  constructor(inherited: Descriptors) {
    this.descriptors = [...inherited];
  }

  /** Makes `descriptor` the command's number `index`, to be closed with the rest. */
  adopt(index: number, descriptor: number): void {
    this.descriptors[index] = descriptor;
    this.#opened.push(descriptor);
  }

  redirect({ descriptor, operator, target }: Redirection, around: ExpansionContext): void {
    const name = expandToText(target, around);
    if (operator === ">&") {
      if (!/^[012]$/.test(name)) throw new Failure(Errno.EBADF, `'>&${name}' needs 0, 1 or 2`);
      this.descriptors[descriptor] = this.descriptors[Number(name)]!;
      return;
    }
    try {
      this.adopt(descriptor, open(orConsole(name), MODES[operator]));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(error.code, `${name}: ${causeOf(error, name)}`);
    }
  }

  close(): void {
    for (const descriptor of this.#opened.splice(0)) close(descriptor);
  }
}
