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
  const { messages } = trial;
  let failure: LabFailure | undefined;
  try {
    await Promise.race([test.run(trial), trial.hopeless]);
  } catch (error) {
    failure = error instanceof Mismatch
      ? { expected: error.expected, got: error.got, messages }
      : { got: error instanceof Error ? error.message : String(error), messages };
  }
  // A crash fails the calls that were open, and a test may take that for the error that it wanted.
  return await trial.end()
    ? failure
    : { got: "the machine stopped, and the log says why", messages };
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
