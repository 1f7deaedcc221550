// C programs built by `sos cc`, on the whole system.

import assert from "node:assert/strict";
import { run, type RunOptions } from "../../mod.ts";
import { needs } from "../support/tools.ts";
import { compile, COMPILER, scratch } from "./support.ts";

async function runC(
  name: string,
  args: string[] = [],
  options: RunOptions = {},
  ...flags: string[]
) {
  await using folder = await scratch();
  const program = await compile(
    `${import.meta.dirname}/${name}.c`,
    `${folder.path}/${name}`,
    "-Wno-unused-result",
    ...flags,
  );
  return await run(program, args, { clock: "virtual", timeout: "10m", ...options });
}

Deno.test("all the SOS calls, with good and bad arguments", needs(COMPILER), async () => {
  const { status, stdout, stats } = await runC("calls");
  assert.deepEqual([stdout, status, stats.restarts], ["", 0, 0]);
});

Deno.test("a course program compiles and runs", needs(COMPILER), async () => {
  const { status, stdout } = await runC("course", [], { stdin: "typed\n" });
  assert.deepEqual([stdout, status], ["typed\nsame id\nHello from C on SOS\n", 0]);
});

Deno.test("only course programs get the course's C library", needs(COMPILER), async () => {
  const output = async (flag: string) => (await runC("course_today", [], {}, flag)).stdout;
  assert.equal(await output("-DCOURSE"), "boot boot boot, console 1, creates 1\n");
  assert.equal(await output("-DKNOWS_SOS"), "1970 1970 1970, console 1, creates 0\n");
  assert.equal(await output("-DPLAIN"), "1970 1970 1970, console 0, creates 0\n");
});

Deno.test("random system calls harm no server", needs(COMPILER), async () => {
  const [first, count] = (Deno.env.get("SOS_RANDOM_CALLS") ?? "1 150").split(" ");
  const { stdout, messages } = await runC("random_calls", [first!, count!]);
  assert.deepEqual(messages.filter((line) => !/\(pid \d+\) killed/.test(line)), []);
  assert.ok(stdout.endsWith("done\n"));
});
