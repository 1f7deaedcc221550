// The Linux calls for processes, signals and threads, from C programs that check themselves.

import assert from "node:assert/strict";
import { COMPILER } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { onQemu, programs } from "./programs.ts";
import { startIdle } from "./support.ts";

const SUITES = ["family", "signals", "threads"];

Deno.test("the cases expect what Linux does", needs(COMPILER, "qemu-aarch64"), async () => {
  for (const name of SUITES) assert.deepEqual(await onQemu(name), { status: 0, output: "" });
});

Deno.test("the cases hold on SOS, and leave nothing behind", needs(COMPILER), async () => {
  await using system = await startIdle({ clock: "virtual", bootFiles: await programs(...SUITES) });
  const before = await system.manager.usage();
  for (const name of SUITES) assert.equal(await system.run(name), 0, system.machine.output);
  assert.deepEqual(await system.manager.usage(), before);
});

for (const cores of [1, 2, 4, 8]) {
  Deno.test(`threads count exactly on ${cores} cores, also swapped`, needs(COMPILER), async () => {
    const bootFiles = await programs("threads");
    await using system = await startIdle({ clock: "virtual", cores, frames: 256, bootFiles });
    const cases = "counts_are_exact threads_spread_over_the_cores_and_obey_affinity";
    assert.equal(await system.run(`threads ${cases}`), 0, system.machine.output);
    await system.manager.kill({ pid: system.first }).catch(() => {});
    await system.machine.exited;
    assert(system.machine.stats().pageIns! > 100);
  });
}
