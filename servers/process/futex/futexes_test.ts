import assert from "node:assert/strict";
import { ANY_BITS, Futexes } from "./futexes.ts";

function waiting(...waiters: [name: string, key: string, bits?: number][]) {
  const [futexes, woken] = [new Futexes(), [] as string[]];
  for (const [name, key, bits = ANY_BITS] of waiters) {
    futexes.add({ key, bits, wake: () => woken.push(name) });
  }
  return { futexes, woken };
}

Deno.test("a wake takes the earliest waiters of its word that share a bit with it", () => {
  const { futexes, woken } = waiting(["a", "x", 1], ["b", "y"], ["c", "x", 2], ["d", "x", 3]);
  assert.equal(futexes.wake("x", 1, 2), 1);
  assert.equal(futexes.wake("x", 9), 2);
  assert.equal(futexes.wake("x", 9), 0);
  assert.deepEqual(woken, ["c", "a", "d"]);
});

Deno.test("requeued waiters go behind those of the other word", () => {
  const { futexes, woken } = waiting(["a", "x"], ["b", "x"], ["c", "x"], ["d", "y"]);
  assert.equal(futexes.requeue("x", "y", 2), 2);
  assert.equal(futexes.wake("y", 9), 3);
  assert.deepEqual(woken, ["d", "a", "b"]);
});
