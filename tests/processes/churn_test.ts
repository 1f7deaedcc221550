// Crowds of processes, and kills at every moment. SOS_ROUNDS=10000 is the full size.

import assert from "node:assert/strict";
import { COMPILER } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { programs } from "./programs.ts";
import { startIdle, until } from "./support.ts";

const ROUNDS = Number(Deno.env.get("SOS_ROUNDS") ?? 140);

Deno.test("500 C processes are alive at once", needs(COMPILER), async () => {
  await using system = await startIdle({ clock: "virtual", bootFiles: await programs("churn") });
  const before = await system.manager.usage();
  assert.equal(await system.run("churn crowd 500"), 0, system.machine.output);
  assert.deepEqual(await system.manager.usage(), before);
});

Deno.test(
  "a process can be killed at any moment, and leaves nothing",
  needs(COMPILER),
  async (test) => {
    const module = new TextEncoder().encode("for (;;) {}");
    const bootFiles = { ...await programs("churn"), "spin.js": module };
    await using system = await startIdle({ clock: "virtual", cores: 2, frames: 256, bootFiles });
    const { manager, machine } = system;
    // With so few frames, the first program's own pages come and go.
    const usage = async () => {
      const { framesUsed, swapSlotsUsed, ...rest } = await manager.usage();
      return { pages: framesUsed + swapSlotsUsed, ...rest };
    };
    const before = await usage();

    await test.step(`${ROUNDS} rounds of create and kill`, async () => {
      assert.equal(await system.run(`churn rounds ${ROUNDS}`), 0, machine.output);
      assert.deepEqual(await usage(), before);
    });

    await test.step("while it loads", async () => {
      for (const program of ["churn", "spin.js"]) {
        for (let calls = 0; calls < 4; calls++) {
          const previous = await system.spawn("hello");
          await system.statusOf(previous);
          const spawned = system.spawn(program);
          await until(() =>
            manager.kill({ pid: previous + 1, signal: 0 }).then(() => true, () => false)
          );
          for (let call = 0; call < calls; call++) await manager.self();
          await manager.kill({ pid: previous + 1 });
          assert.equal(await system.statusOf(await spawned), 137);
        }
      }
      await until(async () => (await usage()).kernelObjects === before.kernelObjects);
      assert.deepEqual(await usage(), before);
    });
    assert.deepEqual(machine.messages, []);
  },
);
