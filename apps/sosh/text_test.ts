import assert from "node:assert/strict";
import { columns, formatDuration, formatSize, parseDuration, printable, table } from "./text.ts";

Deno.test("control characters are shown as text, and other scripts as they are", () => {
  assert.equal(printable("a\x1b[2J\n\x9b\u202eé日"), "a\\x1b[2J\\n\\x9b\\u202eé日");
});

Deno.test("tables line up wide characters", () => {
  assert.equal(table([["日本", 1], ["e\u0301", 10]], "lr"), "日本   1\ne\u0301     10\n");
  assert.equal(columns(["a", "b", "c"], 7), "a  c\nb\n");
});

Deno.test("durations and sizes", () => {
  const read = ["2ms", "1.5", ".5us", "-1", "1e3", "", "9".repeat(20)].map((text) =>
    parseDuration(text, "s")
  );
  assert.deepEqual(read, [2e6, 1.5e9, 500, undefined, undefined, undefined, undefined]);
  assert.equal(parseDuration("2"), undefined);
  assert.deepEqual([0, 999, 2e6, 1.234e9].map(formatDuration), ["0ms", "999ns", "2ms", "1.23s"]);
  assert.deepEqual([512, 1536, 2 ** 33].map(formatSize), ["512", "1.5K", "8G"]);
});
