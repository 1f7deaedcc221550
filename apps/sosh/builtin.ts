// What a built-in command is, and what it is given when it runs.

import { errnoText, Failure, write } from "libsos";
import type { Shell } from "./shell.ts";
import { printable } from "./text.ts";

export interface Builtin {
  /** Its arguments, as `help` shows them. */
  usage: string;
  summary: string;
  /** The fewest and the most operands. */
  operands: [number, number];
  /** Its one-letter options. Without this field, arguments that start with "-" are operands. */
  options?: string;
  /** It may take long, so at a terminal it runs as a process of its own, which Ctrl-C can stop. */
  slow?: boolean;
  /** Gives its status, or leaves it to `invocation.status`. */
  run(invocation: Invocation): number | void;
}

export type Builtins = Record<string, Builtin>;

/** Standard input, output and error. */
export type Descriptors = [number, number, number];

export const Status = { failure: 1, usage: 2, cannotRun: 126, notFound: 127, signal: 128 } as const;

/** A command's arguments make no sense. */
export class UsageError extends Error {}

export class Invocation {
  status = 0;
  readonly operands: string[] = [];
  readonly options = new Set<string>();

  constructor(readonly name: string, readonly shell: Shell, readonly descriptors: Descriptors) {}

  /** Sorts `args` into options and operands, and checks them. */
  take(args: string[], { options, operands: [fewest, most] }: Builtin): void {
    let optionsEnded = options === undefined;
    for (const argument of args) {
      if (optionsEnded || !/^-./.test(argument)) this.operands.push(argument);
      else if (argument === "--") optionsEnded = true;
      else if ([...argument.slice(1)].every((letter) => options!.includes(letter))) {
        for (const letter of argument.slice(1)) this.options.add(letter);
      } else throw new UsageError(`unknown option '${argument}'`);
    }
    if (this.operands.length < fewest) throw new UsageError("an argument is missing");
    if (this.operands.length > most) throw new UsageError("too many arguments");
  }

  print(output: string | Uint8Array): void {
    write(this.descriptors[1], output);
  }

  /** Reports a failure and lets the command go on. */
  complain(message: string): void {
    report(this.descriptors[2], `${this.name}: ${message}`);
    this.status = Status.failure;
  }

  /** Runs `action`. If a system call fails, complains about `subject` and gives undefined. */
  attempt<Result>(subject: string, action: () => Result): Result | undefined {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof Failure) || error.name === "EPIPE") throw error;
      this.complain(`${subject}: ${causeOf(error, subject)}`);
    }
  }
}

/** A failure's message, less the name of `subject` if it starts with that. */
export function causeOf(failure: Failure, subject: string): string {
  const { message, code } = failure;
  if (message.startsWith(`${subject}: `)) return message.slice(subject.length + 2);
  return message.endsWith(errnoText(code)) ? errnoText(code) : message;
}

const LONGEST_MESSAGE = 1000;

/** Writes one line of diagnosis, if there is anywhere to write it. */
export function report(descriptor: number, message: string): void {
  const half = LONGEST_MESSAGE / 2;
  if (message.length > LONGEST_MESSAGE) {
    message = `${message.slice(0, half)}...${message.slice(-half)}`;
  }
  try {
    write(descriptor, `${printable(message)}\n`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

/** The result of `action`, or undefined if a system call in it fails. */
export function unlessFailed<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

/** `text` as an integer from `least` to `most`. `what` names it in the complaint. */
export function integer(text: string, what: string, least: number, most: number): number {
  if (/^[-+]?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`'${text}' is not ${what}`);
}

export function processId(text: string): number {
  return integer(text, "a process id", 1, 2 ** 31 - 1);
}
