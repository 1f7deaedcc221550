// `AssertionError`, and the message that it makes of two values.

import { inspect } from "../util/inspect.ts";

export interface Details {
  message?: string;
  actual?: unknown;
  expected?: unknown;
  operator?: string;
  stackStartFn?: (...values: never[]) => unknown;
}

/** Values that are no longer than this together are shown on one line. */
const MAX_SHORT_LENGTH = 12;

const HEADINGS: Record<string, string> = {
  strictEqual: "Expected values to be strictly equal:",
  deepStrictEqual: "Expected values to be strictly deep-equal:",
  deepEqual: "Expected values to be loosely deep-equal:",
  notStrictEqual: 'Expected "actual" to be strictly unequal to:',
  notDeepStrictEqual: 'Expected "actual" not to be strictly deep-equal to:',
  notDeepEqual: 'Expected "actual" not to be loosely deep-equal to:',
};

const show = (value: unknown): string =>
  inspect(value, {
    compact: false,
    sorted: true,
    depth: 1000,
    breakLength: Infinity,
    maxArrayLength: null,
  });

/** The lines that the two have in common at each end, and between them the rest of each. */
function difference(actual: string[], expected: string[]): string[] {
  const shorter = Math.min(actual.length, expected.length);
  let head = 0, tail = 0;
  while (head < shorter && actual[head] === expected[head]) head++;
  while (head + tail < shorter && actual.at(-1 - tail) === expected.at(-1 - tail)) tail++;
  const marked = (mark: string, lines: string[], from: number, to: number): string[] =>
    lines.slice(from, to).map((line) => `${mark} ${line}`);
  return [
    ...marked(" ", actual, 0, head),
    ...marked("+", actual, head, actual.length - tail),
    ...marked("-", expected, head, expected.length - tail),
    ...marked(" ", actual, actual.length - tail, actual.length),
  ];
}

function describe({ actual, expected, operator = "" }: Details): string {
  const [left, right, heading] = [show(actual), show(expected), HEADINGS[operator]];
  if (heading === undefined) return `${left} ${operator} ${right}`;
  if (operator === "notStrictEqual" && left.length <= MAX_SHORT_LENGTH) return `${heading} ${left}`;
  if (operator.startsWith("not")) return `${heading}\n\n${left}\n`;
  if (operator === "deepEqual") {
    return `${heading}\n\n${left}\n\nshould loosely deep-equal\n\n${right}`;
  }
  if (left === right) return `Values have same structure but are not reference-equal:\n\n${left}\n`;
  if (left.length + right.length <= MAX_SHORT_LENGTH && !`${left}${right}`.includes("\n")) {
    return `${heading}\n\n${left} !== ${right}\n`;
  }
  const lines = difference(left.split("\n"), right.split("\n"));
  return `${heading}\n+ actual - expected\n\n${lines.join("\n")}\n`;
}

export class AssertionError extends Error {
  constructor(details: Details) {
    super(details.message ?? describe(details));
    const { message, actual, expected, operator, stackStartFn } = details;
    const generatedMessage = message === undefined;
    Object.assign(this, { generatedMessage, code: "ERR_ASSERTION", actual, expected, operator });
    Error.captureStackTrace(this, stackStartFn);
  }
}
Object.defineProperty(AssertionError.prototype, "name", {
  value: "AssertionError",
  writable: true,
  configurable: true,
});
