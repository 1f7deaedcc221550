// The timer server in a real worker under the real kernel. These tests know only its protocols, so
// they also judge a replacement.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Irq } from "../../hw/board.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { Errno } from "../../libsos/abi/errno.ts";
import { Root } from "../../libsos/protocol/root.ts";
import { Timer, TimerLinux, TimerSos } from "../../libsos/protocol/timer.ts";
import { startServers } from "../../tests/support/machine.ts";

const MILLISECOND = 1e6;
const SECOND = 1e9;

type Answer = Record<"deadline" | "nanoseconds" | "sentAt" | "at", number>;

/** Also records when each call was answered, and the timer's interrupts, as the kernel saw them. */
async function start(clock: "host" | "virtual" = "virtual") {
  const seen = { interrupts: 0, answers: [] as Answer[] };
  const requests = new Map();
  let kernel: Kernel;
  const machine = await startServers({
    servers: ["timer"],
    clock,
    observer: {
      attach: (attached) => kernel = attached,
      interrupt: (_, irq) => irq === Irq.virtualTimer && seen.interrupts++,
      sent: (_, { serial }, request) =>
        requests.set(serial, { ...request, sentAt: kernel.counter.now() }),
      answered: (_, { serial }) =>
        seen.answers.push({ ...requests.get(serial), at: kernel.counter.now() }),
    },
  });
  const timer = machine.connect(Timer, "timer");
  const now = async () => (await timer.now()).nanoseconds;
  return { machine, timer, now, seen, [Symbol.asyncDispose]: () => machine[Symbol.asyncDispose]() };
}

for (const clock of ["virtual", "host"] as const) {
  Deno.test(`a sleep lasts at least as long as asked, by the ${clock} clock`, async () => {
    await using bench = await start(clock);
    for (const nanoseconds of [0, 1, 1000, 300_000, 20 * MILLISECOND]) {
      const before = await bench.now();
      await bench.timer.sleep({ nanoseconds });
      assert.ok(await bench.now() - before >= nanoseconds);
    }
    await bench.timer.sleepUntil({ deadline: 0 });
  });
}

Deno.test("usleep and timestamp count microseconds", async () => {
  await using bench = await start();
  const sos = bench.machine.connect(TimerSos, "timer");
  const before = (await sos.timestamp()).result;
  assert.deepEqual(await sos.usleep({ microseconds: 5_000_000 }), { result: 1 });
  const passed = (await sos.timestamp()).result - before;
  assert.ok(passed >= 5_000_000 && passed < 5_001_000, `${passed} µs passed`);
  await assert.rejects(sos.usleep({ microseconds: -1 }), { code: Errno.EINVAL });
});

Deno.test("Linux's calls read and write timespecs in the caller", async () => {
  await using bench = await start();
  const linux = bench.machine.connect(TimerLinux, "timer");
  const timespec = (...fields: number[]) =>
    new Uint8Array(BigInt64Array.from(fields, BigInt).buffer);
  await linux.nanosleep({ duration: timespec(90, 5), remaining: 0 });
  const time = timespec(0, 0);
  const seconds = async (clock: number) => {
    await linux.clock_gettime({ clock, time });
    return Number(new BigInt64Array(time.buffer)[0]);
  };
  assert.equal(await seconds(1), 90);
  assert.equal(await seconds(0), Date.UTC(2025, 0, 1) / 1000 + 90);
  await assert.rejects(linux.clock_gettime({ clock: 1, time: 0 }), { code: Errno.EFAULT });
  await assert.rejects(linux.nanosleep({ duration: timespec(0, SECOND), remaining: 0 }), {
    code: Errno.EINVAL,
  });
});

Deno.test("a cancelled sleep ends at once with EINTR", async () => {
  await using bench = await start("host");
  const sleep = bench.timer.sleep({ nanoseconds: 3600 * SECOND });
  const cancelled = bench.now().then(() => sleep.cancel());
  await Promise.all([assert.rejects(sleep, { code: Errno.EINTR }), cancelled]);
});

Deno.test("thousands of sleepers wake in order, never early, with no tick", async () => {
  await using bench = await start();
  const minutes = await fc.sample(fc.integer({ min: 1, max: 2000 }), { seed: 1, numRuns: 5000 });
  const deadlines = minutes.map((count) => count * 60 * SECOND);
  await Promise.all(deadlines.map((deadline) => bench.timer.sleepUntil({ deadline })));
  const woken = bench.seen.answers.filter(({ deadline }) => deadline);
  assert.deepEqual(woken.map(({ deadline }) => deadline), deadlines.toSorted((a, b) => a - b));
  for (const { deadline, at } of woken) {
    assert.ok(at >= deadline && at < deadline + 5 * MILLISECOND, `${at - deadline} ns late`);
  }
  // A driver may take a second interrupt while it moves the two halves of the comparator.
  assert.ok(bench.seen.interrupts <= 2 * new Set(deadlines).size, `${bench.seen.interrupts}`);
});

Deno.test("sleepers wake on time although the server crashes", async () => {
  await using bench = await start();
  const { machine, timer, seen } = bench;
  const lengths = Array.from({ length: 200 }, (_, index) => (index + 1) * SECOND + 12345);
  const sleeps = Promise.all(lengths.map((nanoseconds) => timer.sleep({ nanoseconds })));
  for (let crash = 1; crash <= 5; crash++) {
    await timer.sleepUntil({ deadline: crash * 30.5 * SECOND });
    await machine.connect(Root, "root").crash({ name: "timer" });
  }
  await sleeps;
  assert.equal(machine.stats().restarts, 5);
  const woken = seen.answers.filter(({ nanoseconds }) => lengths.includes(nanoseconds));
  assert.deepEqual(woken.map(({ nanoseconds }) => nanoseconds), lengths);
  for (const { sentAt, nanoseconds, at } of woken) {
    const late = at - sentAt - nanoseconds;
    assert.ok(late >= 0 && late < 20 * MILLISECOND, `${late} ns late`);
  }
});
