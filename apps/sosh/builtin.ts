// What a built-in command is, and what it is given when it runs.

import { errnoText, Failure, write } from "libsos";
import type { Shell } from "./shell.ts";
import { printable } from "./text.ts";

export interface Builtin {
  /** Its arguments, as `help` shows them. */
  usage: string;
  summary: string;
  /** The minimum and maximum number of operands. */
  operands: [number, number];
  /**
   * Its one-letter options, with a colon after each that takes a value, as for getopt. Without this
   * field, arguments that start with "-" are operands.
   */
  options?: string;
  /** The option that a bare number stands for, as `-5` does for `head -n 5`. */
  numberOption?: string;
  /** It stands in for a Linux program. If a program of its name is found, that runs instead. */
  fallback?: boolean;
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
  /** The options that took a value, in the order in which they were given. */
  readonly values: [letter: string, value: string][] = [];

  constructor(readonly name: string, readonly shell: Shell, readonly descriptors: Descriptors) {}

  /** Sorts `args` into options and operands, and checks them. */
  parseArguments(args: string[], { options, numberOption, operands: [min, max] }: Builtin): void {
    let optionsEnded = options === undefined;
    for (const rest = [...args]; rest.length > 0;) {
      const argument = rest.shift()!;
      if (optionsEnded || !/^-./.test(argument)) this.operands.push(argument);
      else if (argument === "--") optionsEnded = true;
      else if (numberOption && /^-\d+$/.test(argument)) {
        rest.unshift(`-${numberOption}${argument.slice(1)}`);
      } else this.#parseOptions(argument, options!, rest);
    }
    if (this.operands.length < min) throw new UsageError("an argument is missing");
    if (this.operands.length > max) throw new UsageError("too many arguments");
  }

  /** The value that was last given to an option. */
  value(letter: string): string | undefined {
    return this.values.findLast(([given]) => given === letter)?.[1];
  }

  #parseOptions(argument: string, options: string, rest: string[]): void {
    for (let at = 1; at < argument.length; at++) {
      const letter = argument[at]!;
      if (letter === ":" || !options.includes(letter)) {
        throw new UsageError(`unknown option '${argument}'`);
      }
      this.options.add(letter);
      if (!options.includes(`${letter}:`)) continue;
      const value = argument.slice(at + 1) || rest.shift();
      if (value === undefined) throw new UsageError(`option '-${letter}' needs a value`);
      this.values.push([letter, value]);
      return;
    }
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

const MAX_MESSAGE_LENGTH = 1000;

/** Writes one line of diagnosis, if there is anywhere to write it. */
export function report(descriptor: number, message: string): void {
  const half = MAX_MESSAGE_LENGTH / 2;
  if (message.length > MAX_MESSAGE_LENGTH) {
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
