import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DeadlineQueue } from "./deadline_queue.ts";

Deno.test("entries leave as a stable sort orders them, whichever were removed", async () => {
  const waiter = fc.record({ deadline: fc.nat(20), removed: fc.boolean() });
  await fc.assert(
    fc.property(fc.array(waiter, { maxLength: 80, size: "max" }), fc.nat(20), (waiters, now) => {
      const queue = new DeadlineQueue<object>();
      const entries = waiters.map((one) => queue.add(one, one.deadline));
      for (const entry of [...entries, ...entries]) {
        if (waiters[entry.arrival]!.removed) queue.remove(entry);
      }
      const left = waiters.filter(({ removed }) => !removed).sort((a, b) =>
        a.deadline - b.deadline
      );
      while (left[0] && left[0].deadline <= now) assert.equal(queue.takeDue(now), left.shift());
      assert.equal(queue.takeDue(now), undefined);
      assert.equal(queue.deadline, left[0]?.deadline ?? Infinity);
    }),
    { seed: 1 },
  );
});
