// What the sandbox's tests have in common.

import assert from "node:assert/strict";
import process from "node:process";
import { type EvaluateOptions, GuestError, type Sandbox } from "../../mod.ts";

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
function workerThreads(): string[] {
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

/** What the host's process holds and has used. Linux only. */
export function footprint(): Record<
  "residentBytes" | "threads" | "descriptors" | "cpuMilliseconds",
  number
> {
  const { user, system } = process.cpuUsage();
  return {
    residentBytes: Deno.memoryUsage().rss,
    threads: workerThreads().length,
    descriptors: [...Deno.readDirSync("/proc/self/fd")].length,
    cpuMilliseconds: (user + system) / 1000,
  };
}

const RUNAWAYS: [source: string, options: EvaluateOptions, status: number][] = [
  ["for (;;);", { timeout: "20ms" }, 124],
  ["for (const all = [];;) all.push(new Array(1e4).fill(0))", { memory: "16M" }, 137],
  ["for (;;) console.log('x'.repeat(9999))", { maxOutput: "64K" }, 153],
  ["for (;;) await 0", { timeout: "20ms" }, 124],
  ["const dive = () => dive(); dive()", {}, 1],
];
const STUCK: typeof RUNAWAYS[0] = ["/(a+)+$/.test('a'.repeat(99) + 'b')", { timeout: "50ms" }, 124];

/** Of the evaluations numbered from 0, every tenth runs away, and every thousandth in a built-in. */
export async function mixedEvaluation(box: Sandbox, number: number): Promise<void> {
  if (number % 10 !== 9) {
    const source = `console.log(${number}); export default (n: number) => n + ${number}`;
    return assert.equal(await box.evaluate(source, { input: 1 }), number + 1);
  }
  const [source, options, status] = number % 1000 === 999
    ? STUCK
    : RUNAWAYS[Math.floor(number / 10) % RUNAWAYS.length]!;
  assert.equal((await failureOf(box.evaluate(source, options))).status, status, source);
}
