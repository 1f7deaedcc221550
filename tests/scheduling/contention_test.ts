import assert from "node:assert/strict";
import { MOVE_NANOSECONDS as MOVE } from "../../hw/cache_lines.ts";
import { run } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

Deno.test("four cores pay for a shared counter as the model says", needs(COMPILER), async () => {
  await using folder = await scratch();
  const source = `${CHECKOUT}tests/scheduling/contention.c`;
  const program = await compile(source, `${folder.path}/count`, "-O2");
  // The moves that one count waits for: on a private line, by fetch-and-add, by fetch-and-xor.
  const expected = [[undefined, [0, 0, 0]], ["lines", [0, 4, 4]], ["combining", [
    1,
    1,
    4,
  ]]] as const;
  for (const [contention, moves] of expected) {
    const { stdout } = await run(program, [], { clock: "virtual", cores: 5, contention });
    const rows = stdout.trim().split("\n").map((line) => line.split(" ").map(Number));
    assert.deepEqual(rows.map(([total]) => total), [300, 1200, 0]);
    assert.deepEqual(rows.map(([, time]) => Math.floor(time! / MOVE + 0.3)), moves, stdout);
  }
});

Deno.test("the model is refused on the host's clock", async () => {
  await assert.rejects(run("hello", [], { contention: "lines" }), /needs --clock virtual/);
});
