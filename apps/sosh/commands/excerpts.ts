// Commands that print a part of a file, or count it: head, tail and wc.

import { fstat, stat } from "libsos";
import {
  type Builtin,
  type Builtins,
  type Invocation,
  unlessFailed,
  UsageError,
} from "../builtin.ts";
import { printable } from "../text.ts";
import { concat, eachInput, NEWLINE, readPieces } from "./input.ts";

/** So many lines or bytes. The sign says from which end they are counted. */
interface Amount {
  sign: string;
  count: number;
  inBytes: boolean;
}

function amountOf({ values }: Invocation): Amount {
  const [letter, text] = values.at(-1) ?? ["n", "10"];
  const [, sign, digits, prefix] = /^([-+]?)(\d+)([kKMG]?)$/.exec(text) ?? [];
  const inBytes = letter === "c";
  if (!digits) throw new UsageError(`'${text}' is not a number of ${inBytes ? "bytes" : "lines"}`);
  const scale = prefix ? 1024 ** ("KMG".indexOf(prefix.toUpperCase()) + 1) : 1;
  return { sign: sign!, count: Number(digits) * scale, inBytes };
}

type Print = (bytes: Uint8Array) => void;

/** Passes the first `count` units to `before`, and the rest to `after` if that is given. */
function splitFromStart(
  input: number,
  { count, inBytes }: Amount,
  before?: Print,
  after?: Print,
): void {
  if (count === 0 && !after) return;
  readPieces(input, (piece) => {
    let at = inBytes ? Math.min(count, piece.length) : 0;
    count -= at;
    while (count > 0 && at < piece.length) {
      at = piece.indexOf(NEWLINE, at) + 1 || piece.length;
      if (piece[at - 1] === NEWLINE) count--;
    }
    before?.(piece.subarray(0, at));
    after?.(piece.subarray(at));
    return count > 0 || after !== undefined;
  });
}

/** Passes the last `count` units to `after`, and all that precedes them to `before`. */
function splitFromEnd(
  input: number,
  { count, inBytes }: Amount,
  before?: Print,
  after?: Print,
): void {
  let held: Uint8Array[] = [];
  let unexamined = 0;
  const trim = (): void => {
    const bytes = concat(held);
    let at = inBytes ? Math.max(0, bytes.length - count) : bytes.length;
    for (let lines = 0; !inBytes && lines < count && at > 0; lines++) {
      at = at < 2 ? 0 : bytes.lastIndexOf(NEWLINE, at - 2) + 1;
    }
    before?.(bytes.subarray(0, at));
    [held, unexamined] = [[bytes.subarray(at)], 0];
  };
  readPieces(input, (piece) => {
    held.push(piece.slice());
    // Trimming copies what is held, so it waits until that has doubled.
    if ((unexamined += piece.length) >= held[0]!.length) trim();
  });
  trim();
  after?.(held[0]!);
}

function excerpt(
  summary: string,
  print: (input: number, amount: Amount, to: Print) => void,
): Builtin {
  return {
    usage: "[-n N | -c N] [FILE...]",
    summary,
    operands: [0, Infinity],
    options: "n:c:qv",
    numberOption: "n",
    slow: true,
    fallback: true,
    run(invocation) {
      const { options, operands } = invocation;
      const amount = amountOf(invocation);
      let gap = "";
      eachInput(invocation, (input, name) => {
        if (options.has("v") || (operands.length > 1 && !options.has("q"))) {
          invocation.print(`${gap}==> ${name === "-" ? "standard input" : printable(name)} <==\n`);
          gap = "\n";
        }
        print(input, amount, (bytes) => bytes.length > 0 && invocation.print(bytes));
      });
    },
  };
}

/** By the letter of its option: lines, words, characters and bytes. */
type Counts = Record<"l" | "w" | "m" | "c", number>;
const COLUMNS = ["l", "w", "m", "c"] as const;
/** GNU's wc makes its columns this wide when it cannot know the size of its input. */
const STREAM_COLUMN_WIDTH = 7;

function count(input: number): Counts {
  const counts = { l: 0, w: 0, m: 0, c: 0 };
  let inWord = false;
  readPieces(input, (piece) => {
    counts.c += piece.length;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at]!;
      const isBlank = byte === 32 || (byte >= 9 && byte <= 13);
      if (byte === NEWLINE) counts.l++;
      if (!isBlank && !inWord) counts.w++;
      // In UTF-8, the later bytes of a character start with the bits 10.
      if (byte >> 6 !== 0b10) counts.m++;
      inWord = !isBlank;
    }
  });
  return counts;
}

function columnWidth({ operands, descriptors }: Invocation, columns: number): number {
  if (columns === 1 && operands.length <= 1) return 1;
  const files = (operands.length > 0 ? operands : ["-"]).flatMap((name) =>
    unlessFailed(() => name === "-" ? fstat(descriptors[0]) : stat(name)) ?? []
  );
  const bytes = files.reduce((sum, { kind, size }) => sum + (kind === "file" ? size : 0), 0);
  const hasStream = files.some(({ kind }) => kind !== "file");
  return Math.max(String(bytes).length, hasStream ? STREAM_COLUMN_WIDTH : 1);
}

export const excerptCommands: Builtins = {
  head: excerpt("print the first lines or bytes", (input, amount, print) => {
    (amount.sign === "-" ? splitFromEnd : splitFromStart)(input, amount, print);
  }),
  tail: excerpt("print the last lines or bytes", (input, amount, print) => {
    if (amount.sign !== "+") return splitFromEnd(input, amount, undefined, print);
    splitFromStart(input, { ...amount, count: Math.max(0, amount.count - 1) }, undefined, print);
  }),
  wc: {
    usage: "[-lwmc] [FILE...]",
    summary: "count lines, words and bytes",
    operands: [0, Infinity],
    options: "lwmc",
    slow: true,
    fallback: true,
    run(invocation) {
      const { options, operands } = invocation;
      const columns = COLUMNS.filter((it) => options.size > 0 ? options.has(it) : it !== "m");
      const width = columnWidth(invocation, columns.length);
      const total = { l: 0, w: 0, m: 0, c: 0 };
      const print = (counts: Counts, name: string): void => {
        const cells = columns.map((column) => String(counts[column]).padStart(width));
        invocation.print(`${cells.join(" ")}${operands.length > 0 ? ` ${printable(name)}` : ""}\n`);
      };
      eachInput(invocation, (input, name) => {
        const counts = count(input);
        for (const column of COLUMNS) total[column] += counts[column];
        print(counts, name);
      });
      if (operands.length > 1) print(total, "total");
    },
  },
};
