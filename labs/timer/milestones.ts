// The tests of the timer lab. `sos test` runs them, each on a new machine.

import { Errno, Timer } from "libsos";
import { expect, expectEqual, expectFailure, type Lab, type Trial } from "sos/labs/harness/lab.ts";
import system from "./system.ts";

const MILLISECOND = 1e6;
const SECOND = 1e9;
const HOUR = 3600 * SECOND;
/** When the low half of the count first wraps. */
const WRAP = 2 ** 32;
const MAX_LATENESS = 2 * MILLISECOND;
const TIMER_IRQ = 27;

async function start(trial: Trial) {
  await trial.boot(system, "timer");
  await trial.settle();
  const timer = trial.connect(Timer, "timer");

  async function checkNow(): Promise<void> {
    const before = trial.now;
    const { nanoseconds } = await timer.now();
    expect(
      nanoseconds >= before && nanoseconds <= trial.now,
      `now() to give a time from ${before} to ${trial.now}`,
      `${nanoseconds}`,
    );
  }

  function checkWaking(deadline: number): void {
    const late = trial.now - deadline;
    expect(
      late >= 0 && late <= MAX_LATENESS,
      `an answer at ${deadline} ns, or up to 2 ms later`,
      `one that was ${Math.abs(late)} ns ${late < 0 ? "early" : "late"}`,
    );
  }

  async function checkSleep(nanoseconds: number): Promise<void> {
    const deadline = trial.now + nanoseconds;
    await timer.sleep({ nanoseconds });
    checkWaking(deadline);
  }

  async function checkSleepUntil(deadline: number): Promise<void> {
    await timer.sleepUntil({ deadline });
    checkWaking(deadline);
  }

  return { timer, checkNow, checkSleep, checkSleepUntil };
}

export default {
  name: "timer",
  milestones: [{
    title: "A timestamp",
    tests: [{
      name: "now gives the timer's count",
      read: "docs/drivers.md#registers",
      async run(trial) {
        const { checkNow } = await start(trial);
        await checkNow();
        const reads = trial.invocations("registers.read");
        expect(reads > 0, "now() to read the timer's registers", "no read");
      },
    }, {
      name: "now is right when the count needs more than 32 bits",
      read: "README.md#1-a-timestamp",
      async run(trial) {
        const { checkNow } = await start(trial);
        for (const time of [3 * SECOND, 5 * SECOND, 1000 * HOUR]) {
          await trial.passUntil(time);
          await checkNow();
        }
      },
    }, {
      name: "now is right when the low half wraps between two reads",
      read: "README.md#1-a-timestamp",
      async run(trial) {
        const { checkNow } = await start(trial);
        await checkNow();
        const before = trial.now;
        await checkNow();
        const length = trial.now - before;
        // Each call starts a little longer before a wrap, so one of them has it between two reads.
        for (let step = 1; step <= 100; step++) {
          await trial.passUntil(step * WRAP - Math.round(length * step / 100));
          await checkNow();
        }
      },
    }],
  }, {
    title: "A sleep",
    tests: [{
      name: "a sleep ends on time, by an interrupt",
      read: "docs/drivers.md#interrupts",
      async run(trial) {
        const { checkSleep } = await start(trial);
        await checkSleep(50 * MILLISECOND);
        expect(trial.interrupts(TIMER_IRQ) > 0, "an interrupt from the timer", "none");
      },
    }, {
      name: "one sleep can follow another",
      read: "docs/drivers.md#interrupts",
      async run(trial) {
        const { checkSleep, checkSleepUntil } = await start(trial);
        for (const length of [MILLISECOND, 0, 1, 300_000, SECOND]) await checkSleep(length);
        await checkSleepUntil(2 * SECOND);
      },
    }, {
      name: "the timer is quiet when nobody sleeps",
      read: "docs/drivers.md#interrupts",
      async run(trial) {
        const { checkSleep } = await start(trial);
        await checkSleep(MILLISECOND);
        await trial.settle();
        const before = trial.interrupts(TIMER_IRQ);
        await trial.passUntil(10 * SECOND);
        expectEqual("the number of further interrupts", trial.interrupts(TIMER_IRQ) - before, 0);
      },
    }, {
      name: "a deadline may have passed, or be hours away",
      read: "README.md#2-a-sleep",
      async run(trial) {
        const { timer, checkSleep, checkSleepUntil } = await start(trial);
        const before = trial.now;
        await timer.sleepUntil({ deadline: 0 });
        const waited = trial.now - before;
        expect(waited < MAX_LATENESS, "a past deadline to be answered at once", `${waited} ns`);
        await checkSleepUntil(3 * SECOND);
        await checkSleep(5 * HOUR);
      },
    }, {
      name: "now is answered while somebody sleeps",
      read: "docs/drivers.md#holding-a-call",
      async run(trial) {
        const { checkNow, checkSleep } = await start(trial);
        const meanwhile = async (): Promise<void> => {
          await checkNow();
          expect(trial.now < SECOND, "an answer during the sleep", "one after it");
        };
        await Promise.all([checkSleep(SECOND), meanwhile()]);
      },
    }],
  }, {
    title: "Many sleepers",
    tests: [{
      name: "each sleeper wakes at its own deadline, in whatever order they came",
      read: "README.md#3-many-sleepers",
      async run(trial) {
        const { checkSleepUntil } = await start(trial);
        await Promise.all([30, 10, 100, 20, 9].map((seconds) => checkSleepUntil(seconds * SECOND)));
      },
    }, {
      name: "sleepers with the same deadline wake in the order of their calls",
      read: "README.md#3-many-sleepers",
      async run(trial) {
        const { checkSleepUntil } = await start(trial);
        const order: number[] = [];
        await Promise.all([1, 2, 3, 4].map(async (sleeper) => {
          await checkSleepUntil(SECOND);
          order.push(sleeper);
        }));
        expectEqual("the order of waking", order, [1, 2, 3, 4]);
      },
    }, {
      name: "200 sleepers wake on time, with no periodic tick",
      read: "README.md#3-many-sleepers",
      async run(trial) {
        const { checkSleepUntil } = await start(trial);
        const seconds = Array.from({ length: 200 }, (_, index) => 10 + index * 77 % 200);
        await Promise.all(seconds.map((second) => checkSleepUntil(second * SECOND)));
        const count = trial.interrupts(TIMER_IRQ);
        expect(count <= 600, "at most three interrupts for each sleeper", `${count} in all`);
      },
    }, {
      name: "a cancelled sleep ends at once with EINTR, and the others go on",
      read: "docs/drivers.md#cancellation",
      async run(trial) {
        const { timer, checkSleepUntil } = await start(trial);
        const first = timer.sleepUntil({ deadline: HOUR });
        const cancelFirst = async (): Promise<void> => {
          await trial.passUntil(SECOND);
          first.cancel();
          await expectFailure("the cancelled sleep", first, Errno.EINTR);
          expect(trial.now < 2 * SECOND, "it to end at once", `its end at ${trial.now} ns`);
        };
        await Promise.all([cancelFirst(), checkSleepUntil(2 * HOUR)]);
      },
    }, {
      name: "the whole system runs on the driver",
      read: "README.md#3-many-sleepers",
      async run(trial) {
        const output = await trial.shell(system, "sleep 60; time");
        expectEqual("the output", output, "60 seconds since boot\n");
      },
    }],
  }],
} satisfies Lab;
