// A worker as a thread: how it is handed a core, preempted, timed and ended.

import assert from "node:assert/strict";
import { STEP_NANOSECONDS, Stop } from "../host/worker/host_worker.ts";
import { bareWorker, keepToolsLoaded } from "./support/bare_worker.ts";

keepToolsLoaded();

Deno.test("a worker is parked before its first line, and drains microtasks between turns", async () => {
  using worker = await bareWorker(`
    let turns = 0, settled = 0;
    say("first line");
    port.loop(() => {
      say([turns++, settled]);
      (async () => { await 0; await 0; settled++; })();
    });`);
  assert.equal(worker.thread.wait(), Stop.preempted);
  assert.equal(await worker.heard(), "first line");
  for (let turn = 0; turn < 3; turn++) assert.deepEqual(await worker.heard(), [turn, turn]);
});

Deno.test("under the virtual clock a grant is an exact number of steps", async () => {
  using worker = await bareWorker(`
    const count = new Int32Array(port.buffer);
    for (;;) count[0]++;`);
  let total = 0;
  for (const steps of [1, 7, 2000, 2001, 123_456]) {
    assert.equal(await worker.run(steps * STEP_NANOSECONDS), Stop.preempted);
    assert.equal(worker.thread.virtualNanoseconds, steps * STEP_NANOSECONDS);
    assert.equal(new Int32Array(worker.buffer)[0], total += steps);
  }
});

Deno.test("under the host's clock a spin ends with its grant, at preempt(), or by kill()", async () => {
  using worker = await bareWorker("for (;;) {}");
  const { thread } = worker;
  const start = performance.now();
  assert.equal(await worker.run(20e6, false), Stop.preempted);
  assert.ok(performance.now() - start >= 20);

  thread.resume(0, Infinity, false);
  assert.equal(thread.wait(), Stop.running);
  thread.preempt();
  await thread.settled();
  assert.equal(thread.wait(), Stop.preempted);

  thread.resume(0, Infinity, false);
  thread.kill();
  await thread.settled();
  assert.deepEqual([thread.wait(), thread.failure], [Stop.failed, "killed"]);
});

Deno.test("a killed worker runs no more code, not even a finally block", async () => {
  using worker = await bareWorker(`
    const words = new Int32Array(port.buffer);
    try { for (;;) words[0]++; } catch { words[1] = 1; } finally { words[1] = 2; }`);
  await worker.run(1000);
  const before = [...new Int32Array(worker.buffer, 0, 2)];
  worker.thread.kill();
  worker.thread.resume(0, Infinity, true);
  await new Promise((resolve) => setTimeout(resolve, 100));
  assert.deepEqual([...new Int32Array(worker.buffer, 0, 2)], before);
});

Deno.test("every clock in the language reads the machine's", async () => {
  using worker = await bareWorker(
    `
    port.enter();
    const year = new Intl.DateTimeFormat("en", { year: "numeric", timeZone: "UTC" });
    say([Math.floor(performance.now()), Date.now(), new Date().getTime(), Date().includes("2001"),
      new (new Date(0).constructor)().getTime(), new (class extends Date {})().getTime(),
      Temporal.Now.instant().epochMilliseconds, year.format(), year.formatToParts()[0].value,
      new Date(5).getTime(), new Date(0) instanceof Date]);`,
    { epoch: 1e12 },
  );
  await worker.run();
  const now = 1e12 + 3000;
  assert.deepEqual(
    await worker.heard(3e9),
    [3000, now, now, true, now, now, now, "2001", "2001", 5, true],
  );
});

Deno.test("under the virtual clock Math.random repeats, and follows the seed", async () => {
  const draw = async (seed: number) => {
    using worker = await bareWorker("say(Array.from({ length: 1000 }, Math.random))", { seed });
    return await worker.heard() as number[];
  };
  const numbers = await draw(1);
  assert.deepEqual(await draw(1), numbers);
  assert.notDeepEqual(await draw(2), numbers);
  assert.equal(new Set(numbers.filter((number) => number >= 0 && number < 1)).size, 1000);
  assert.ok(Math.abs(numbers.reduce((sum, number) => sum + number) - 500) < 40);
});

Deno.test("an uncaught error or rejection fails the worker, with a stack in its source", async () => {
  for (const call of ["outer();", "port.loop(() => {}); (async () => outer())();"]) {
    using worker = await bareWorker(`
interface Erased { by: "the compiler" }
const inner = (limit: number): number => { throw new RangeError("too " + limit); };
function outer() { for (const n of [1]) inner(n); }
${call}`);
    assert.equal(await worker.run(), Stop.failed);
    const [headline, first, second] = worker.thread.failure.split("\n");
    assert.equal(headline, "Uncaught RangeError: too 1");
    assert.match(first!, /^ {4}at inner \(\S*program.ts:3:\d+\)$/);
    assert.match(second!, /^ {4}at outer \(\S*program.ts:4:\d+\)$/);
    assert.doesNotMatch(worker.thread.failure, /ext:|inside/);
  }
});
