import assert from "node:assert/strict";
import { CacheLines, MOVE_NANOSECONDS as MOVE } from "./cache_lines.ts";

Deno.test("readers share a line until somebody writes it", () => {
  const lines = new CacheLines("lines");
  const accesses = [
    [0, 0, "store", 0],
    [1, 8, "load", MOVE],
    [0, 16, "load", 0],
    [1, 8, "load", 0],
    [1, 64, "store", 0],
    [0, 0, "store", MOVE],
    [0, 0, "fetch-and-add", 0],
    [1, 8, "load", MOVE],
  ] as const;
  accesses.forEach(([core, address, use, wait], at) =>
    assert.equal(lines.wait(core, address, use, at * 1000), wait, `access ${at}`)
  );
});

Deno.test("moves of one line queue, and only loads and fetch-and-adds combine", () => {
  const waits = (model: "lines" | "combining", use: "store" | "fetch-and-add") => {
    const lines = new CacheLines(model);
    lines.wait(0, 0, "store", 0);
    return [1, 2, 3].map((core) => lines.wait(core, 0, use, 1000) / MOVE);
  };
  assert.deepEqual(waits("lines", "fetch-and-add"), [1, 2, 3]);
  assert.deepEqual(waits("combining", "store"), [1, 2, 3]);
  assert.deepEqual(waits("combining", "fetch-and-add"), [1, 1, 1]);
});
