// @ts-nocheck: a test, written without types
// What the kernel promises still holds for workers that run beside it.

import assert from "node:assert/strict";
import { Stop } from "../../host/worker/host_worker.ts";
import { At } from "../../libsos/abi/buffer.ts";
import { SchedControl } from "../../libsos/abi/objects.ts";
import { keepToolsLoaded } from "../support/bare_worker.ts";
import { LiveRig, until } from "./support.ts";

keepToolsLoaded();

const SPIN = "for (;;) words[0]++;";
/** A time slice that outlasts any test, so that only the kernel can stop its thread. */
const ENDLESS = { budget: 1000e9 };

async function advances({ words }) {
  const before = words[0];
  await until(() => words[0] !== before);
}

async function standsStill({ worker, words }) {
  await until(() => worker.state !== Stop.running);
  const before = words[0];
  await new Promise((resolve) => setTimeout(resolve, 30));
  assert.equal(words[0], before);
}

Deno.test("workers on different cores run at the same time", async () => {
  await using rig = new LiveRig(2);
  const pair = [];
  for (const core of [0, 1]) pair.push(await rig.worker(SPIN, { ...ENDLESS, core }));
  for (const each of pair) await each.tell("resume");
  // A late worker has yet to see that it was preempted, and will then need the kernel.
  const runs = ({ object, worker }) => object.runningOn?.stepThread === object && !worker.isLate;
  await until(() => pair.every(runs));
  // The kernel cannot switch between them while this loop has its host thread.
  const deadline = performance.now() + 60_000;
  for (const { words } of [...pair, ...pair]) {
    const before = Atomics.load(words, 0);
    while (Atomics.load(words, 0) === before) assert.ok(performance.now() < deadline);
  }
});

Deno.test("a worker that ran alone takes turns with an equal that comes", async () => {
  await using rig = new LiveRig(2);
  const terms = { budget: 1e6, core: 1 };
  const pair = [await rig.worker(SPIN, terms), await rig.worker(SPIN, terms)];
  await pair[0].tell("resume");
  await until(() => pair[0].object.runningOn?.runsAlone);
  await pair[1].tell("resume");
  for (const each of [...pair, ...pair]) await advances(each);
  assert.equal(rig.kernel.cores[1].runsAlone, false);
});

Deno.test("a worker on another core is preempted, suspended and killed", async () => {
  await using rig = new LiveRig(2);
  const low = await rig.worker(SPIN, { ...ENDLESS, core: 1, priority: 50 });
  const high = await rig.worker(SPIN, { ...ENDLESS, core: 1, priority: 60 });
  await low.tell("resume");
  await advances(low);
  await high.tell("resume");
  await advances(high);
  await standsStill(low);
  await high.tell("suspend");
  await advances(low);
  await standsStill(high);
  await low.tell("reset");
  await until(() => !rig.kernel.cores[1].stepThread);
  assert.deepEqual([low.worker.failure, rig.faults], ["killed", []]);
  assert.ok(low.time.total > 0 && high.time.total > 0);
});

Deno.test("a running worker is held to a budget that it is given from another core", async () => {
  await using rig = new LiveRig(2);
  const spinner = await rig.worker(SPIN, { ...ENDLESS, core: 1 });
  await spinner.tell("resume");
  await advances(spinner);
  const terms = { context: spinner.context, budget: spinner.time.total + 1e9, period: 1000e9 };
  await rig.invoke(SchedControl, rig.caps.schedControl1, "configure", terms);
  await until(() => spinner.object.release);
  await standsStill(spinner);
});

Deno.test("workers on several cores are together granted no more than a budget that they share", async () => {
  await using rig = new LiveRig(3);
  const budget = 30e6;
  const parent = await rig.act((self) => self.context({ budget, period: 1000e9 }));
  const team = [];
  for (const core of [0, 1, 2]) team.push(await rig.worker(SPIN, { ...ENDLESS, core, parent }));
  const firstGrants = new Map();
  for (const { worker } of team) {
    const resume = worker.resume.bind(worker);
    worker.resume = (now, grant, virtual) => {
      if (!firstGrants.has(worker)) firstGrants.set(worker, grant);
      resume(now, grant, virtual);
    };
  }
  await Promise.all(team.map((each) => each.tell("resume")));
  await until(() => team.every(({ object }) => object.release));
  assert.ok([...firstGrants.values()].reduce((sum, grant) => sum + grant) <= budget);
  for (const each of team) await standsStill(each);
});

Deno.test("each system call is made once, however its thread is stopped and moved", async () => {
  await using rig = new LiveRig(3);
  const NO_SUCH_CALL = 99;
  const caller = await rig.worker(
    `const header = new Int32Array(port.buffer);
    while (words[1] === 0) {
      for (let left = words[0] % 16 * 20_000; left > 0; left--);
      header[${At.syscall}] = ${NO_SUCH_CALL};
      port.enter();
      words[0]++;
    }
    port.fail("done");`,
    { ...ENDLESS, core: 1 },
  );
  let refused = 0;
  rig.kernel.observer.refused = (sender) => {
    assert.equal(sender, caller.object);
    assert.ok(sender.runningOn === rig.kernel.core);
    refused++;
  };
  await caller.tell("resume");
  for (let round = 0; round < 90; round++) {
    await advances(caller);
    const terms = { context: caller.context, ...ENDLESS, period: ENDLESS.budget };
    await rig.invoke(SchedControl, rig.caps[`schedControl${round % 3}`], "configure", terms);
    if (round % 2 === 0) continue;
    await caller.tell("suspend");
    await caller.tell("resume");
  }
  caller.words[1] = 1;
  await until(() => rig.faults.length > 0);
  assert.deepEqual([rig.faults, refused], [["done"], caller.words[0]]);
});

/** Each match takes twice as long as the last. `words[2]` sums them, in microseconds. */
const MATCHES = `
  for (let length = 22; words[1] === 0; length++) {
    words[0] = length;
    const text = "a".repeat(length) + "b", start = performance.now();
    /^(a+)+$/.test(text);
    words[2] += (performance.now() - start) * 1000;
  }
  port.fail("done");`;

/** Has a rival take the core in the middle of a match, and keep it until that match is over. */
async function overtakeMatch(rig, core) {
  const slow = await rig.worker(MATCHES, { ...ENDLESS, core, priority: 50 });
  const rival = await rig.worker(SPIN, { ...ENDLESS, core, priority: 60 });
  await slow.tell("resume");
  await until(async () => {
    const [length] = slow.words;
    await rival.tell("resume");
    await advances(rival);
    if (length > 0 && slow.words[0] === length && slow.worker.state === Stop.running) return true;
    await rival.tell("suspend");
  });
  slow.words[1] = 1;
  await until(() => slow.worker.state !== Stop.running);
  await rival.tell("suspend");
  return slow;
}

for (const [cores, core] of [[1, 0], [2, 1]]) {
  Deno.test(`a built-in on core ${core} of ${cores} holds nobody up, and is charged for`, async () => {
    await using rig = new LiveRig(cores);
    const slow = await overtakeMatch(rig, core);
    await until(() => rig.faults.length > 0);
    assert.ok(slow.time.total >= slow.words[2] * 1000, `${slow.time.total} ns`);
  });
}

Deno.test("a worker that is killed before its next exit is still charged for its built-in", async () => {
  await using rig = new LiveRig(1);
  const slow = await rig.worker(MATCHES, ENDLESS);
  await slow.tell("resume");
  await until(() => slow.words[0] > 0);
  await slow.tell("suspend");
  await until(() => slow.worker.state !== Stop.running);
  await slow.tell("reset");
  assert.ok(slow.time.total >= slow.words[2] * 1000, `${slow.time.total} ns`);
});
