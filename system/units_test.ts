import assert from "node:assert/strict";
import { parseBudget, parseDuration, parseSize, UsageError } from "./units.ts";

Deno.test("durations, sizes and budgets are read as people write them", () => {
  assert.deepEqual(["500us", "1.5s", "2 ms", "1m"].map(parseDuration), [5e5, 1.5e9, 2e6, 6e10]);
  assert.deepEqual(["64K", "256MB", "2GiB", "10", 4096].map(parseSize), [
    65536,
    2 ** 28,
    2 ** 31,
    10,
    4096,
  ]);
  assert.deepEqual(parseBudget("2ms/10ms"), { budget: 2e6, period: 1e7 });
});

Deno.test("anything else is a usage error", () => {
  for (const text of ["", "5", "-1s", "1e3s", "5 fortnights", "1constructor"]) {
    assert.throws(() => parseDuration(text), UsageError, text);
  }
  for (const text of ["", "M", "-1", "1X"]) assert.throws(() => parseSize(text), UsageError, text);
  for (const text of ["2ms", "10ms/2ms", "1us/1ms", "1ms/2ms/3ms"]) {
    assert.throws(() => parseBudget(text), UsageError, text);
  }
});
