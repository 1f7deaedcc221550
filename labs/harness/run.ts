// Runs a lab's tests, each on a machine of its own.

import { type LabTest, type Milestone, Mismatch } from "./lab.ts";
import { Trial } from "./trial.ts";

export interface LabFailure {
  /** Left out where the test's name says it all. */
  expected?: string;
  got: string;
  /** What SOS and the servers said meanwhile. */
  messages: string[];
}

export interface TestResult {
  test: LabTest;
  failure?: LabFailure;
  seconds: number;
}

export interface MilestoneResult {
  /** From 1. */
  number: number;
  milestone: Milestone;
  /** Of the tests that were run. */
  results: TestResult[];
}

async function failureOf(test: LabTest): Promise<LabFailure | undefined> {
  const trial = new Trial();
  let error: unknown;
  try {
    return void await Promise.race([test.run(trial), trial.hopeless]);
  } catch (thrown) {
    error = thrown;
  } finally {
    await trial[Symbol.asyncDispose]();
  }
  const { messages } = trial;
  if (error instanceof Mismatch) return { expected: error.expected, got: error.got, messages };
  return { got: error instanceof Error ? error.message : String(error), messages };
}

/** Stops at the first failure, unless it is to run `all` the tests. */
export async function runTests(tests: LabTest[], all: boolean = false): Promise<TestResult[]> {
  const results: TestResult[] = [];
  for (const test of tests) {
    const start = performance.now();
    const failure = await failureOf(test);
    results.push({ test, failure, seconds: (performance.now() - start) / 1000 });
    if (failure && !all) break;
  }
  return results;
}
