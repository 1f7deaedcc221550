// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { Syscall, WINDOW_START } from "../../libsos/abi/buffer.ts";
import { Preemption } from "../../libsos/abi/dispatcher.ts";
import { SchedContext, SchedControl, Thread } from "../../libsos/abi/objects.ts";
import { failureOf, kernelTest, spin } from "../../tests/support/kernel_rig.ts";

const ALLOWANCE = 1000;

function near(actual, expected, tolerance = 0.02) {
  assert.ok(Math.abs(actual - expected) <= expected * tolerance, `${actual} is not ${expected}`);
}

/** The most that a thread ran in any window of `period`. */
function busiestWindow(rig, object, period) {
  const runs = rig.ran.filter(([thread]) => thread === object);
  const within = (from) =>
    runs.reduce(
      (sum, [, start, end]) =>
        sum + Math.max(0, Math.min(end, from + period) - Math.max(start, from)),
      0,
    );
  return Math.max(...runs.map(([, start]) => within(start)));
}

kernelTest(
  "a budget bounds a high priority, and the rest goes to a low one",
  function* (self, rig) {
    const hog = yield* self.spawn(spin, { priority: 200, budget: 2e6, period: 10e6 });
    const low = yield* self.spawn(spin, { priority: 1 });
    yield* self.sleep(100e6);
    near(hog.time.total, 20e6);
    near(low.time.total, 80e6);
    assert.ok(busiestWindow(rig, hog.object, 10e6) <= 2e6 + ALLOWANCE);
  },
);

for (const extraRefills of [0, 2, 30]) {
  kernelTest(
    `no window holds more than the budget, with ${extraRefills} extra refills`,
    function* (self, rig) {
      const victim = yield* self.spawn(spin, { budget: 300_000, period: 1e6, extraRefills });
      for (const period of [170_000, 410_000]) {
        yield* self.spawn(spin, { priority: 200, budget: 40_000, period });
      }
      yield* self.sleep(30e6);
      assert.ok(victim.time.total > 5e6);
      assert.ok(busiestWindow(rig, victim.object, 1e6) <= 300_000 + ALLOWANCE);
    },
    { check: false },
  );
}

kernelTest(
  "equal priorities share by their time slices, and no budget means no time",
  function* (self) {
    const [small, large] = [
      yield* self.spawn(spin, { budget: 1e6 }),
      yield* self.spawn(spin, { budget: 3e6 }),
    ];
    const none = yield* self.spawn(spin, { priority: 200, budget: 0 });
    yield* self.sleep(40e6);
    near(small.time.total, 10e6);
    near(large.time.total, 30e6);
    assert.equal(none.time.total, 0);
  },
);

kernelTest("there is no tick", function* (self, rig) {
  const before = rig.steps;
  yield* self.sleep(5e9);
  assert.ok(rig.steps - before < 10);
});

kernelTest("configuring a context again gains it nothing", function* (self, rig) {
  const terms = { budget: 1e6, period: 10e6 };
  const { context, time } = yield* self.spawn(spin, terms);
  for (let round = 0; round < 8; round++) {
    yield* self.sleep(1e6);
    yield* self.invoke(SchedControl, rig.caps.schedControl0, "configure", { context, ...terms });
  }
  near(time.total, 1e6);
});

kernelTest("children share their parent's budget, and lose all with it", function* (self) {
  const parent = yield* self.context({ budget: 2e6, period: 10e6 });
  const children = [];
  for (let count = 0; count < 4; count++) {
    children.push(yield* self.spawn(spin, { budget: 100_000, parent }));
  }
  const total = () => children.reduce((sum, { time }) => sum + time.total, 0);
  yield* self.sleep(50e6 - 100_000);
  near(total(), 10e6);
  yield* self.cspace("delete", { slot: parent });
  yield* self.sleep(50e6);
  near(total(), 10e6);
}, { check: false });

kernelTest("yielding to a context runs its thread first, and tells what it used", function* (self) {
  const order = [];
  let consumed;
  const note = (name) =>
    function* () {
      order.push(name);
      yield 5000;
    };
  yield* self.spawn(function* (me) {
    ({ consumed } = yield* me.invoke(SchedContext, last.context, "yieldTo"));
    order.push("first");
  });
  yield* self.spawn(note("second"));
  const last = yield* self.spawn(note("last"));
  yield* self.sleep(1e6);
  assert.deepEqual(order, ["last", "first", "second"]);
  near(consumed, 5300, 0.1);
});

kernelTest(
  "a thread moves with its context, and a passive server follows its caller",
  function* (self, rig) {
    const endpoint = yield* self.endpoint();
    const cores = new Set();
    yield* self.spawnPassive(endpoint, function* (server) {
      cores.add(server.thread.runningOn.id);
      yield 5000;
    });
    const { context } = yield* self.spawn(function* (client) {
      for (;;) yield* client.echo(endpoint);
    }, { core: 1 });
    yield* self.sleep(50_000);
    yield* self.invoke(SchedControl, rig.caps.schedControl2, "configure", {
      context,
      budget: 1e6,
      period: 1e6,
    });
    yield* self.sleep(50_000);
    assert.deepEqual([...cores], [1, 2]);
  },
  { cores: 3 },
);

kernelTest("cores run side by side", function* (self) {
  const spinners = [];
  for (const core of [0, 1, 2, 3]) spinners.push(yield* self.spawn(spin, { core }));
  yield* self.sleep(2e6);
  for (const { time } of spinners) near(time.total, 2e6);
}, { cores: 4, check: false });

/** Starts a thread that may put off preemption by 20 µs. Its body also gets its two words. */
function* spawnCritical(self, body, { ceiling = 200, ...options }) {
  const wordsOf = ({ bytes }) => new Uint32Array(bytes.buffer, WINDOW_START, 2);
  const started = yield* self.spawn((me) => body(me, wordsOf(me)), options);
  const terms = { authority: self.rig.caps.self, address: WINDOW_START, limit: 20_000, ceiling };
  yield* self.invoke(Thread, started.thread, "setPreemptionWords", terms);
  return { ...started, words: wordsOf(started.actor) };
}

function* neverLeaves(_, words) {
  words[0] = 1;
  yield Infinity;
}

kernelTest("a short critical section is never cut", function* (self) {
  const states = [0, 0, 0];
  const sections = function* (me, words) {
    for (;;) {
      words[0]++;
      yield 7000;
      words[0]--;
      states[words[1]]++;
      if (words[1] !== Preemption.none) {
        words[1] = Preemption.none;
        yield* me.syscall(Syscall.preemptionPoint);
      }
    }
  };
  yield* spawnCritical(self, sections, { budget: 100_000 });
  yield* spawnCritical(self, sections, { budget: 100_000, period: 500_000 });
  yield* self.spawn(spin, { priority: 150, budget: 10_000, period: 130_000 });
  yield* self.sleep(10e6);
  assert.ok(states[Preemption.wanted] > 50);
  assert.ok(states[Preemption.forced] <= 1, "only the director, above the ceiling, cuts one");
}, { check: false });

kernelTest("a thread that never leaves its critical section gains no time", function* (self, rig) {
  const sporadic = yield* spawnCritical(self, neverLeaves, {
    priority: 150,
    budget: 100_000,
    period: 1e6,
  });
  const greedy = yield* spawnCritical(self, neverLeaves, { budget: 100_000 });
  const plain = yield* self.spawn(spin, { budget: 100_000 });
  yield* self.sleep(40e6);
  assert.ok(busiestWindow(rig, sporadic.object, 1e6) <= 100_000 + ALLOWANCE);
  near(greedy.time.total, plain.time.total);
  assert.equal(greedy.words[1] === Preemption.none, false);
}, { check: false });

for (const [ceiling, worst] of [[200, 21_000], [149, 1000]]) {
  kernelTest(
    `under a ceiling of ${ceiling}, priority 150 waits at most ${worst} ns`,
    function* (self, rig) {
      yield* spawnCritical(self, neverLeaves, { ceiling, budget: 1e9 });
      const { object } = yield* self.spawn(spin, {
        priority: 150,
        budget: 10_000,
        period: 100_000,
      });
      yield* self.sleep(2e6);
      const starts = rig.ran.filter(([thread]) => thread === object).map(([, start]) => start);
      const longest = Math.max(...starts.slice(1).map((start, index) => start - starts[index])) -
        100_000;
      assert.ok(longest <= worst && longest >= worst - 2000, `${longest}`);
    },
  );
}

kernelTest("a ceiling needs the authority for it", function* (self) {
  const { thread } = yield* self.spawn(undefined, { priority: 10 });
  const terms = { authority: thread, address: 8, limit: 1000, ceiling: 11 };
  assert.equal(
    (yield* failureOf(self.invoke(Thread, thread, "setPreemptionWords", terms))).name,
    "EPERM",
  );
});

kernelTest("a thread whose timeout handler is deleted waits for its refill", function* (self, rig) {
  const timeoutHandler = yield* self.endpoint();
  const { time } = yield* self.spawn(spin, {
    budget: 1e6,
    period: 10e6,
    configure: { timeoutHandler },
  });
  yield* self.sleep(5e6);
  yield* self.cspace("revoke", { slot: timeoutHandler });
  yield* self.cspace("delete", { slot: timeoutHandler });
  yield* self.sleep(10e6);
  near(time.total, 2e6);
  assert.deepEqual(rig.faults, []);
});

for (const budget of [49_000, 50_000, 55_000, 125_000, 500_000]) {
  kernelTest(`siblings with slices of ${budget} ns take equal turns of a parent`, function* (self) {
    const parent = yield* self.context({ budget: 500_000, period: 1e6 });
    const siblings = [];
    for (let count = 0; count < 3; count++) {
      siblings.push(yield* self.spawn(spin, { budget, parent }));
    }
    yield* self.sleep(120e6);
    for (const { time } of siblings) near(time.total, 20e6, 0.03);
  }, { check: false });
}
