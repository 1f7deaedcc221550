import assert from "node:assert/strict";
import { format } from "node:util";
import { createConsole } from "./console.ts";

function fixture() {
  const seen = { out: "", error: "", now: 0 };
  const console = createConsole({
    format: (values) => format(...values),
    out: (text) => seen.out += text,
    error: (text) => seen.error += text,
    now: () => seen.now,
  }) as Console;
  return { console, seen };
}

Deno.test("groups indent, counters count, timers time, and warnings go to standard error", () => {
  const { console, seen } = fixture();
  console.time("100%s");
  console.group("outer");
  console.log("a\n%d", 1);
  console.count();
  console.count();
  console.groupEnd();
  seen.now = 1.5;
  console.timeEnd("100%s");
  console.assert(true, "unseen");
  console.assert(false, "%d apples", 2);
  console.timeEnd("other");
  assert.equal(seen.out, "outer\n  a\n  1\n  default: 1\n  default: 2\n100%s: 1.500ms\n");
  assert.equal(seen.error, "Assertion failed: 2 apples\nTimer 'other' does not exist\n");
});

Deno.test("a table has a column for each key, and one for plain values", () => {
  const { console, seen } = fixture();
  console.table([{ a: 1 }, { b: 22 }, 3]);
  assert.equal(
    seen.out,
    `┌───────┬───┬────┬────────┐
│ (idx) │ a │ b  │ Values │
├───────┼───┼────┼────────┤
│     0 │ 1 │    │        │
│     1 │   │ 22 │        │
│     2 │   │    │      3 │
└───────┴───┴────┴────────┘
`,
  );
});
