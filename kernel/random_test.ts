// Threads make seeded random system calls, and the invariants must hold after every step.
// analysis/bound_test.ts makes the same calls, and asserts the bounds of the kernel's loops.

import assert from "node:assert/strict";
import { playSeed } from "../tests/support/random_calls.ts";

const SEEDS = Number(Deno.env.get("SOS_KERNEL_SEEDS") ?? 12);
const FIRST_SEED = Number(Deno.env.get("SOS_KERNEL_FIRST_SEED") ?? 1);

for (const cores of [1, 3]) {
  Deno.test(`random system calls keep every invariant on ${cores} cores`, async () => {
    let [successes, chain] = [0, 0];
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const played = await playSeed(seed, cores);
      successes += played.successes;
      chain = Math.max(chain, played.chain);
    }
    assert.ok(successes > 200 * SEEDS, `only ${successes} calls succeeded`);
    assert.ok(chain >= 2, "no context was donated onwards");
  });
}
