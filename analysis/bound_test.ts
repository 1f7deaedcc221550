// @ts-nocheck: a test, written without types
// Every loop of the kernel has a bound, and runs of the counting build keep to those bounds.

import assert from "node:assert/strict";
import { MAX_STEP_NANOSECONDS } from "../kernel/costs.ts";
import { analyse, loadCounting } from "./counting.ts";

const SEEDS = Number(Deno.env.get("SOS_KERNEL_SEEDS") ?? 6);
const { operations, nanoseconds } = analyse();

Deno.test("every loop, built-in and recursion in the kernel has a bound", () => {
  const advice = 'see "Declaring a bound" in docs/kernel-bound.md';
  assert.deepEqual([...operations.problems, ...nanoseconds.problems], [], advice);
});

Deno.test("no step can charge more than MAX_STEP_NANOSECONDS", () => {
  const { cost } = nanoseconds.longest;
  assert.ok(cost <= MAX_STEP_NANOSECONDS, `${cost} ns; see deno task bound --nanoseconds --path`);
});

// Loading these test files declares their tests here, to be run on the counting build.
const { counter, playSeed } = await loadCounting([
  new URL("../tests/support/random_calls.ts", import.meta.url),
  new URL("../kernel/preemption_test.ts", import.meta.url),
  new URL("../kernel/ipc/server_crash_test.ts", import.meta.url),
]);

Deno.test("random system calls, and the tests above, keep to every bound", async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    await playSeed(seed, seed % 2 ? 1 : 3, { check: false });
  }
  assert.deepEqual([...counter.violations], []);
  assert.ok(counter.through.size > 50, `only ${counter.through.size} entries were reached`);
  for (const [entry, observed] of counter.through) {
    const computed = operations.longest.through.get(entry);
    assert.ok(observed <= computed, `${entry} took ${observed}, and its bound is ${computed}`);
  }
  assert.ok(counter.nanoseconds <= nanoseconds.longest.cost);
});
