import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Alarms } from "./alarms.ts";

/** A timer server that wakes its sleepers when the test lets time pass. */
function rig() {
  const sleeps = new Set<{ deadline: number; wake(): void }>();
  const clock = {
    time: 0,
    now: () => clock.time,
    sleepUntil(deadline: number) {
      const { promise, resolve } = Promise.withResolvers<void>();
      const sleep = { deadline, wake: () => void (sleeps.delete(sleep), resolve()) };
      sleeps.add(sleep);
      return Object.assign(promise, { cancel: sleep.wake });
    },
  };
  async function runOut() {
    for (const sleep of sleeps) {
      assert.equal(sleeps.size, 1);
      clock.time = Math.max(clock.time, sleep.deadline);
      sleep.wake();
      await Promise.resolve();
    }
  }
  return { alarms: new Alarms(clock), clock, runOut };
}

Deno.test("alarms ring in order, at their deadlines, unless cancelled", async () => {
  const plan = fc.array(fc.record({ deadline: fc.nat(50), cancelled: fc.boolean() }));
  await fc.assert(
    fc.asyncProperty(plan, async (wanted) => {
      const { alarms, clock, runOut } = rig();
      const rung: number[][] = [];
      const set = wanted.map(({ deadline }) =>
        alarms.at(deadline, () => rung.push([deadline, clock.time]))
      );
      set.forEach((alarm, index) => wanted[index]!.cancelled && alarms.cancel(alarm));
      await runOut();
      const deadlines = wanted.filter(({ cancelled }) => !cancelled).map(({ deadline }) =>
        deadline
      );
      assert.deepEqual(rung, deadlines.sort((a, b) => a - b).map((time) => [time, time]));
      assert.equal(alarms.size, 0);
    }),
    { seed: 1 },
  );
});

Deno.test("an alarm may set the next one as it rings", async () => {
  const { alarms, clock, runOut } = rig();
  const times: number[] = [];
  const again = () => times.push(clock.time) < 3 && alarms.at(clock.time + 10, again);
  alarms.at(5, again);
  await runOut();
  assert.deepEqual(times, [5, 15, 25]);
});
