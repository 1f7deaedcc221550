// What a lab's milestones.ts is written with.

import { errnoName, Failure } from "../../libsos/abi/errno.ts";
import type { Trial } from "./trial.ts";

export type { Trial };

export interface LabTest {
  /** What should be true, as a sentence. */
  name: string;
  /** The page that explains it: README.md in the lab's folder, or docs/PAGE.md, with an anchor. */
  read: string;
  run(trial: Trial): Promise<void>;
}

export interface Milestone {
  title: string;
  tests: LabTest[];
}

export interface Lab {
  name: string;
  milestones: Milestone[];
}

/** What a test wanted, and what it found. */
export class Mismatch extends Error {
  constructor(readonly expected: string, readonly got: string) {
    super(`expected ${expected}, got ${got}`);
  }
}

const MAX_SHOWN_LENGTH = 200;

export function show(value: unknown): string {
  const text = Deno.inspect(value, { breakLength: Infinity, compact: true, iterableLimit: 20 });
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}...` : text;
}

export function expect(condition: boolean, expected: string, got: string): void {
  if (!condition) throw new Mismatch(expected, got);
}

/** Compares values that are made of numbers, strings, arrays and plain objects. */
export function expectEqual(what: string, actual: unknown, wanted: unknown): void {
  const same = JSON.stringify(actual) === JSON.stringify(wanted);
  expect(same, `${what} to be ${show(wanted)}`, show(actual));
}

export async function expectFailure(
  what: string,
  attempt: Promise<unknown>,
  code: number,
): Promise<void> {
  const expected = `${what} to fail with ${errnoName(code)}`;
  try {
    await attempt;
  } catch (error) {
    const { cause, message } = error as Error;
    const failure = error instanceof Failure ? error : cause;
    if (!(failure instanceof Failure)) throw error;
    return expect(failure.code === code, expected, message);
  }
  throw new Mismatch(expected, "it succeeded");
}
