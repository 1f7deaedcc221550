// @ts-nocheck: a test, written without types
// A parent context's guarantee, whatever the terms and the cores of its children (Winwood, 4.3).

import assert from "node:assert/strict";
import * as Objects from "../../libsos/abi/objects.ts";
import { kernelTest, spin } from "../../tests/support/kernel_rig.ts";

const [BUDGET, PERIOD] = [200_000, 1_000_000];
/** Each core may finish the step that it has begun. */
const SLACK_PER_CORE = 2_000;

const stretchesOf = (rig, team) =>
  rig.ran.filter(([thread]) => team.some((it) => it.object === thread));

function timeWithin(stretches, from, to) {
  const overlap = ([, start, end]) => Math.max(0, Math.min(end, to) - Math.max(start, from));
  return stretches.reduce((sum, stretch) => sum + overlap(stretch), 0);
}

function fullestWindow(stretches) {
  const starts = stretches.flatMap(([, start, end]) => [start, end - PERIOD]);
  return Math.max(...starts.map((start) => timeWithin(stretches, start, start + PERIOD)));
}

for (const cores of [[1], [1, 2], [0, 1, 2, 3]]) {
  kernelTest(`children on cores ${cores} keep to a parent on core 0`, function* (self, rig) {
    const parent = yield* self.context({ budget: BUDGET, period: PERIOD });
    const team = [];
    for (const core of cores) team.push(yield* self.spawn(spin, { core, parent }));
    // What one child has used slowly, all of them could use quickly when it comes back.
    for (let round = 0; round < 6; round++) {
      yield* self.sleep(1.4 * PERIOD);
      for (const { thread } of team.slice(1)) {
        yield* self.invoke(Objects.Thread, thread, round % 2 === 0 ? "suspend" : "resume");
      }
    }
    const stretches = stretchesOf(rig, team);
    assert.ok(
      fullestWindow(stretches) <= BUDGET + SLACK_PER_CORE * cores.length,
      `${fullestWindow(stretches)}`,
    );
    assert.ok(timeWithin(stretches, 0, 8 * PERIOD) >= 0.9 * 8 * BUDGET);
  }, { cores: 4, check: false });
}

kernelTest(
  "a child's longer slice or larger budget does not stretch its parent's",
  function* (self, rig) {
    const parent = yield* self.context({ budget: BUDGET, period: PERIOD });
    const team = [
      yield* self.spawn(spin, { budget: 50 * PERIOD, parent }),
      yield* self.spawn(spin, { budget: 1.5 * BUDGET, period: 2 * PERIOD, priority: 101, parent }),
    ];
    yield* self.sleep(8 * PERIOD);
    assert.ok(fullestWindow(stretchesOf(rig, team)) <= BUDGET + SLACK_PER_CORE);
    for (const { time } of team) assert.ok(time.total > 0);
  },
);

for (const core of [0, 1]) {
  kernelTest(
    `on core ${core}, an equal waits no longer than the parent's slice`,
    function* (self, rig) {
      const parent = yield* self.context({ budget: BUDGET });
      yield* self.spawn(spin, { budget: 50 * PERIOD, core, parent });
      const equal = yield* self.spawn(spin, { budget: BUDGET, core });
      yield* self.sleep(3 * PERIOD);
      const turns = stretchesOf(rig, [equal]);
      const waits = turns.slice(1).map(([, start], at) => start - turns[at][2]);
      assert.ok(Math.max(...waits) >= BUDGET / 2 && Math.max(...waits) <= BUDGET + SLACK_PER_CORE);
    },
    { cores: 2, check: false },
  );
}
