import assert from "node:assert/strict";
import * as fc from "fast-check";
import { GenericTimer } from "../../../hw/devices/generic_timer.ts";
import { FakeCaller } from "../../../tests/support/fake_caller.ts";
import { AlarmClock } from "./alarm_clock.ts";

/** The alarm clock on a real comparator. `run` jumps from one interrupt to the next. */
function bench(retained = new Uint8Array(1 << 17), now = 0) {
  const state = { now, interrupts: 0, level: false };
  const timer = new GenericTimer(() => state.now, (level) => state.level = level);
  const registers = {
    write: (to: { offset: number; value: number }) => timer.write(to.offset, to.value),
  };
  const clock = new AlarmClock({ now: () => state.now, registers, retained });
  async function run() {
    for (clock.rearm(); timer.deadline < Infinity; clock.rearm()) {
      timer.update(state.now = timer.deadline);
      assert.ok(state.level);
      state.interrupts++;
      clock.wakeDue();
      await undefined;
    }
    assert.equal(state.level, false);
  }
  return { state, clock, run, retained };
}

Deno.test("thousands of sleepers wake in order, on time, with one interrupt a deadline", async () => {
  const { state, clock, run } = bench();
  const times = await fc.sample(fc.integer({ min: 1, max: 2000 }), { seed: 1, numRuns: 5000 });
  const sleeps = times.map((time, index) => ({
    index,
    time: time * 7e6,
    caller: new FakeCaller(),
  }));
  const woken: number[][] = [];
  for (const { index, time, caller } of sleeps) {
    clock.sleep(time, caller).then((left) => left === 0 && woken.push([index, state.now]));
  }
  for (const { index, caller } of sleeps) if (index % 3 === 0) caller.cancel();
  await run();
  const kept = sleeps.filter(({ index }) => index % 3 !== 0).sort((a, b) => a.time - b.time);
  assert.deepEqual(woken, kept.map(({ index, time }) => [index, time]));
  assert.equal(state.interrupts, new Set(kept.map(({ time }) => time)).size);
});

Deno.test("a cancelled sleep gives the time left, and turns the timer off", async () => {
  const { state, clock, run } = bench();
  const caller = new FakeCaller();
  const sleep = clock.sleep(1000, caller);
  clock.rearm();
  state.now = 400;
  caller.cancel();
  assert.equal(await sleep, 600);
  await run();
  assert.equal(state.interrupts, 0);
});

Deno.test("a sleep that is received again after a crash keeps its deadline", async () => {
  const first = bench();
  first.clock.sleep(1000, new FakeCaller(41));
  first.clock.endTurn();
  const { state, clock, run } = bench(first.retained, 700);
  const sleep = clock.sleep(1000, new FakeCaller(41));
  await run();
  assert.deepEqual([await sleep, state.now], [0, 1000]);
});

Deno.test("the deadlines of answered sleeps make room for others", async () => {
  const first = bench();
  for (let round = 0; round < 5000; round++) {
    await first.clock.sleep(0, new FakeCaller());
    first.clock.endTurn();
  }
  first.clock.sleep(1000, new FakeCaller(1e6));
  first.clock.endTurn();
  const { state, clock, run } = bench(first.retained, 700);
  const sleep = clock.sleep(1000, new FakeCaller(1e6));
  await run();
  assert.deepEqual([await sleep, state.now], [0, 1000]);
});

Deno.test("sleeping works when no memory is retained", async () => {
  const { state, clock, run } = bench(new Uint8Array());
  const sleep = clock.sleep(5, new FakeCaller());
  await run();
  assert.deepEqual([await sleep, state.now], [0, 5]);
});
