// What the sandbox's tests have in common.

import assert from "node:assert/strict";
import { GuestError } from "../../mod.ts";

/** Far more than any test needs, on however busy a machine. */
export const PATIENT = { timeout: "5m" };

/** The error of an evaluation or a call that must fail. */
export async function failureOf(result: Promise<unknown>): Promise<GuestError> {
  const error = await result.then(
    (value) => assert.fail(`it gave ${Deno.inspect(value)}`),
    (e) => e,
  );
  assert.ok(error instanceof GuestError, error);
  return error;
}

/** The ids of the host's threads that are Deno workers. */
export function workerThreads(): string[] {
  return [...Deno.readDirSync("/proc/self/task")].map(({ name }) => name).filter((name) => {
    try {
      return Deno.readTextFileSync(`/proc/self/task/${name}/comm`).startsWith("worker");
    } catch {
      return false;
    }
  });
}

export async function until(condition: () => boolean, what: string): Promise<void> {
  for (const deadline = Date.now() + 120_000; !condition();) {
    assert.ok(Date.now() < deadline, `never happened: ${what}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
