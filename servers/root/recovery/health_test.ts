import assert from "node:assert/strict";
import { Health } from "./health.ts";

Deno.test("a crash loop waits longer each time, and a quiet second forgives it", () => {
  const health = new Health();
  const waits = Array.from({ length: 11 }, (_, crash) => health.crashed(crash + 1, crash)! / 1e6);
  assert.deepEqual(waits, [0, 0, 0, 10, 20, 40, 80, 160, 320, 500, 500]);
  assert.equal(health.crashed(20, 2e9), 0);
});

Deno.test("a server that never reaches a receive is given up", () => {
  const health = new Health();
  assert.deepEqual([1, 2, 3, 4, 5].map((now) => health.crashed(0, now) === undefined), [
    false,
    false,
    false,
    false,
    true,
  ]);
});

Deno.test("a busy server has hung only if it stops taking requests", () => {
  const health = new Health();
  for (let receives = 1; receives < 10; receives++) assert.ok(!health.exhausted(receives, 1e9));
  const reports = Array.from({ length: 300 }, () => health.exhausted(9, 10e6));
  assert.equal(reports.indexOf(true), 299);
});

Deno.test("a host that stalls in a device call is not a hang", () => {
  assert.ok(!new Health().exhausted(0, 60e9));
});
