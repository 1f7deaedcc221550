import assert from "node:assert/strict";
import { Lab } from "../../experiments/support/lab.ts";
import { KINDS } from "../../experiments/support/script.ts";
import { COMPILER } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import type { Scene, trial } from "./scenes.ts";

const EXPECTED: Record<Scene, unknown[]> = {
  refusals: "EINVAL EINVAL EPERM ENOENT EINVAL EBUSY EFAULT ENOEXEC ENOEXEC".split(" "),
  rollback: [1, 1, 1],
  emergency: [3, 6],
  extend: [3, 9],
  kill: [true, 1],
  // The client sees each answer at its next refill.
  smallReserve: [2, 3, 8],
  edfOverrun: [true, 15, 0],
  edfStopped: [5, 5],
};

Deno.test("the scheduling library of TypeScript", needs(COMPILER), async (test) => {
  const director = new URL("scenes.ts", import.meta.url);
  await using lab = await Lab.open<typeof trial>({ director });
  for (const [scene, expected] of Object.entries(EXPECTED) as [Scene, unknown][]) {
    for (const kind of KINDS) {
      await test.step({
        name: `${scene}, ${kind}`,
        fn: async () => assert.deepEqual(await lab.trial({ scene, kind }), expected),
        sanitizeOps: false,
        sanitizeResources: false,
      });
    }
  }
});
