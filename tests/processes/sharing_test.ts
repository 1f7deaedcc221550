// Budgets and quotas: no program gains time by multiplying, or keeps the shell from answering.

import assert from "node:assert/strict";
import { Errno } from "../../libsos/abi/errno.ts";
import { packStrings, Process } from "../../libsos/protocol/process.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { boot } from "../../mod.ts";
import { COMPILER } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { programs } from "./programs.ts";
import { startIdle, until } from "./support.ts";

const MILLISECOND = 1e6;

/** Of one core's time, over 300 ms, the part that each process group used. */
async function sharesOf(system: Awaited<ReturnType<typeof startIdle>>, groups: number[]) {
  const timer = system.machine.connect(Timer, "timer");
  const sample = async () => ({ rows: await system.rows(), ...await timer.now() });
  await timer.sleep({ nanoseconds: 30 * MILLISECOND });
  const start = await sample();
  await timer.sleep({ nanoseconds: 300 * MILLISECOND });
  const end = await sample();
  const used = ({ rows }: typeof start, group: number) =>
    rows.reduce((sum, row) => sum + (row.group === group ? row.used : 0), 0);
  return groups.map((group) =>
    (used(end, group) - used(start, group)) / (end.nanoseconds - start.nanoseconds)
  );
}

function assertNear(actual: number[], expected: number[]) {
  const near = actual.every((share, index) => Math.abs(share - expected[index]!) < 0.03);
  assert(near, `${actual} is not near ${expected}`);
}

for (const cores of [1, 4]) {
  Deno.test(`forks and threads share one budget on ${cores} cores`, needs(COMPILER), async () => {
    const bootFiles = await programs("churn");
    await using system = await startIdle({
      clock: "virtual",
      cores,
      budget: "2ms/10ms",
      bootFiles,
    });
    const family = await system.spawn("churn spin 6", { group: 0 });
    assertNear(await sharesOf(system, [family]), [0.2]);
    assert.equal((await system.rows()).length, 7);
    const raise = { pid: system.first, budget: 3 * MILLISECOND, period: 10 * MILLISECOND };
    await assert.rejects(system.manager.setBudget(raise), { code: Errno.EPERM });
  });
}

Deno.test("a budget and a nice value hold from when they are set", needs(COMPILER), async () => {
  await using system = await startIdle({ clock: "virtual", bootFiles: await programs("churn") });
  const family = await system.spawn("churn spin 3", { group: 0 });
  const loner = await system.spawn("spin", { group: 0 });
  await until(async () => (await system.rows()).length === 5);
  await system.manager.setBudget({
    pid: family,
    budget: 3 * MILLISECOND,
    period: 10 * MILLISECOND,
  });
  await system.manager.nice({ pid: loner, nice: 19 });
  assertNear(await sharesOf(system, [family, loner]), [0.3, 0.7]);
});

// The weights are those of sched_prio_to_weight in Linux, and 3 for SCHED_IDLE.
for (const [budget, whole] of [[undefined, 1], ["5ms/10ms", 0.5]] as const) {
  Deno.test(
    `nice values divide ${budget ?? "a core"} by Linux's weights`,
    needs(COMPILER),
    async () => {
      await using system = await startIdle({
        clock: "virtual",
        budget,
        bootFiles: await programs("churn"),
      });
      const commands = ["spin", "spin", "churn policy 3", "spin", "churn policy 5"];
      const pids: number[] = [];
      for (const command of commands) pids.push(await system.spawn(command, { group: 0 }));
      for (const [index, nice] of [-5, 0, 5, 19].entries()) {
        await system.manager.nice({ pid: pids[index]!, nice });
      }
      await system.machine.connect(Timer, "timer").sleep({ nanoseconds: 500 * MILLISECOND });
      const weights = [3121, 1024, 335, 15, 3];
      const total = weights.reduce((sum, weight) => sum + weight);
      const shares = await sharesOf(system, pids);
      const ratios = shares.map((share, index) => share / (whole * weights[index]! / total));
      assert(ratios.every((ratio) => Math.abs(ratio - 1) < 0.05), `${ratios} are not all near 1`);
    },
  );
}

Deno.test("a call keeps a thread's turn, and a yield ends it", needs(COMPILER), async () => {
  await using system = await startIdle({ clock: "virtual", bootFiles: await programs("churn") });
  const pids: number[] = [];
  for (const command of ["spin", "churn flood", "churn yield"]) {
    pids.push(await system.spawn(command, { group: 0 }));
  }
  const [spinner, caller, yielder] = await sharesOf(system, pids) as [number, number, number];
  assert(spinner > 0.5, `the spinner got only ${spinner}`);
  assert(caller > 10 * yielder, `${caller} is not far above ${yielder}`);
});

Deno.test("two spinners that start on one core end up with one each", async () => {
  await using system = await startIdle({ clock: "virtual", cores: 2 });
  const [one, , other] = [
    await system.spawn("spin"),
    await system.spawn("idle"),
    await system.spawn("spin"),
  ];
  await system.machine.connect(Timer, "timer").sleep({ nanoseconds: 25 * MILLISECOND });
  assert.notEqual((await system.rowOf(one))!.core, (await system.rowOf(other))!.core);
});

Deno.test("the arguments of all processes together are bounded", async () => {
  await using system = await startIdle();
  const args = packStrings(Array(15).fill("x".repeat(131_000)));
  // 48 MiB hold 25 of these.
  for (let count = 0; count < 25; count++) await system.spawn("idle", { args });
  await assert.rejects(system.spawn("idle", { args }), { code: Errno.ENOMEM, message: /48 MiB/ });
  assert.equal(await system.run("hello"), 0);
});

Deno.test("the shell answers during a fork bomb and a message flood", needs(COMPILER), async () => {
  await using machine = await boot({ clock: "virtual", bootFiles: await programs("churn") });
  const manager = machine.connect(Process, "process");
  const ask = async (line: string, answer: RegExp) => {
    machine.type(`${line}\n`);
    return answer.exec(await machine.expect(answer, 120_000))!;
  };
  const [, flood] = await ask("churn flood & echo job $!.", /job (\d+)\./);
  const [, ticks] = await ask("churn ticks & echo job $!.", /job (\d+)\./);
  const [, bomb] = await ask("churn bomb & echo job $!.", /job (\d+)\./);
  await ask("hello", /Hello from C/);
  await ask(`kill ${flood} ${ticks}; wait ${flood} ${ticks}; echo status $?`, /status 137/);
  await until(async () => (await manager.usage()).processes === 512);
  await ask("hello", /Hello from C/);
  await ask(`kill -9 -${bomb}; wait; free`, /processes 1,/);
});
