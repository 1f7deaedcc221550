// grep, with the options and the output of GNU's.

import { fstat, open, readDirectory } from "libsos";
import { type Builtins, integer, type Invocation, Status, UsageError } from "../builtin.ts";
import { printable } from "../text.ts";
import { concat, NEWLINE, readLines, withFile } from "./input.ts";
import { isFolder, join, sameFile } from "./paths.ts";
import { literal, translate, WORD_CHARACTER } from "./pattern.ts";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function compile(pattern: string, options: Set<string>): RegExp {
  let source = options.has("F") ? literal(pattern) : translate(pattern, options.has("E"));
  if (options.has("x")) source = `^(?:${source})$`;
  else if (options.has("w")) source = `(?<!${WORD_CHARACTER})(?:${source})(?!${WORD_CHARACTER})`;
  try {
    return new RegExp(source, options.has("i") ? "gsui" : "gsu");
  } catch (error) {
    throw new UsageError(
      `'${pattern}' is not a pattern:${(error as Error).message.split(":").at(-1)}`,
    );
  }
}

class Search {
  found = false;
  readonly #patterns: RegExp[];
  readonly #linesBefore: number;
  readonly #linesAfter: number;
  readonly #maxMatches: number;
  #output: Uint8Array[] = [];
  #hasPrinted = false;

  constructor(readonly invocation: Invocation, patterns: string[], readonly showsNames: boolean) {
    const number = (text: string | undefined): number | undefined =>
      text === undefined ? undefined : integer(text, "a number of lines", 0, Infinity);
    this.#patterns = patterns.flatMap((text) => text.split("\n"))
      .map((pattern) => compile(pattern, invocation.options));
    this.#linesBefore = number(invocation.value("B") ?? invocation.value("C")) ?? 0;
    this.#linesAfter = number(invocation.value("A") ?? invocation.value("C")) ?? 0;
    this.#maxMatches = number(invocation.value("m")) ?? Infinity;
  }

  path(path: string): void {
    const { invocation } = this;
    if (this.found && invocation.options.has("q")) return;
    invocation.attempt(path, () => {
      if (path === "-") return this.#file(invocation.descriptors[0], "(standard input)");
      if (!invocation.options.has("r") || !isFolder(path || ".")) {
        return withFile(open(path), (input) => this.#file(input, printable(path)));
      }
      for (const { name, kind } of readDirectory(path || ".")) {
        if (kind === "file" || kind === "directory") this.path(path ? join(path, name) : name);
      }
    });
  }

  #file(input: number, name: string): void {
    const { options, descriptors } = this.invocation;
    const needsOneMatch = ["q", "l", "L"].some((letter) => options.has(letter));
    const printsLines = !needsOneMatch && !options.has("c");
    const output = fstat(descriptors[1]);
    if (printsLines && output.kind === "file" && sameFile(output, fstat(input))) {
      return this.invocation.complain(`${name}: is also the output`);
    }
    const earlier: Uint8Array[] = [];
    let [number, matches, lastPrinted, printUntil] = [0, 0, -1, 0];
    const print = (line: Uint8Array, at: number, separator: string): void => {
      const hasContext = this.#linesBefore + this.#linesAfter > 0;
      if (hasContext && this.#hasPrinted && at > lastPrinted + 1) this.#print("--\n");
      [lastPrinted, this.#hasPrinted] = [at, true];
      if (this.showsNames) this.#print(name + separator);
      if (options.has("n")) this.#print(at + separator);
      this.#output.push(line);
      if (line.at(-1) !== NEWLINE) this.#print("\n");
    };
    readLines(input, (line) => {
      number++;
      const text = decoder.decode(line.at(-1) === NEWLINE ? line.subarray(0, -1) : line);
      const fits = this.#patterns.some((pattern) => text.search(pattern) >= 0);
      if (matches < this.#maxMatches && fits !== options.has("v")) {
        matches++;
        if (printsLines && options.has("o")) {
          for (const part of this.#matchesIn(text)) print(encoder.encode(part), number, ":");
        } else if (printsLines) {
          earlier.splice(0).forEach((old, at, all) => print(old, number - all.length + at, "-"));
          print(line, number, ":");
          printUntil = number + this.#linesAfter;
        }
      } else if (number <= printUntil) print(line, number, "-");
      else if (earlier.push(line) > this.#linesBefore) earlier.shift();
      return matches < (needsOneMatch ? 1 : this.#maxMatches) || number < printUntil;
    }, () => this.#flush());
    this.found ||= matches > 0;
    if (!options.has("q") && options.has(matches > 0 ? "l" : "L")) this.#print(`${name}\n`);
    if (!needsOneMatch && !printsLines) {
      this.#print(`${this.showsNames ? `${name}:` : ""}${matches}\n`);
    }
    this.#flush();
  }

  /** From left to right, and the longest of those that start together. */
  #matchesIn(text: string): string[] {
    let end = 0;
    return this.#patterns.flatMap((pattern) => [...text.matchAll(pattern)])
      .sort((a, b) => a.index - b.index || b[0].length - a[0].length)
      .filter(({ 0: part, index }) => part !== "" && index >= end && (end = index + part.length))
      .map(([part]) => part);
  }

  #print(text: string): void {
    this.#output.push(encoder.encode(text));
  }

  #flush(): void {
    if (this.#output.length > 0) this.invocation.print(concat(this.#output.splice(0)));
  }
}

export const grepCommands: Builtins = {
  grep: {
    usage: "[-EFcilnoqrvw] PATTERN [FILE...]",
    summary: "print the lines that match",
    operands: [0, Infinity],
    options: "EFHLchilnoqrvwxe:m:A:B:C:",
    numberOption: "C",
    slow: true,
    fallback: true,
    run(invocation) {
      const { options, operands, values } = invocation;
      const patterns = values.filter(([letter]) => letter === "e").map(([, pattern]) => pattern);
      if (patterns.length === 0) patterns.push(...operands.splice(0, 1));
      if (patterns.length === 0) throw new UsageError("a pattern is missing");
      if (operands.length === 0) operands.push(options.has("r") ? "" : "-");
      const hasMany = operands.length > 1 || (options.has("r") && isFolder(operands[0] || "."));
      const showsNames = options.has("H") || (hasMany && !options.has("h"));
      const search = new Search(invocation, patterns, showsNames);
      for (const path of operands) search.path(path);
      if (invocation.status !== 0 && !(search.found && options.has("q"))) return Status.usage;
      return search.found ? 0 : Status.failure;
    },
  },
};
