// Follows docs/deadlines.md: saves each block of code under the name in its first line, runs each
// `sh` block, and looks for the lines of each `text` block in what that printed.

import assert from "node:assert/strict";
import type { Findings } from "../../system/check/report.ts";
import { parseTrace } from "../../system/trace/format.ts";
import { timelineOf } from "../../system/trace/timeline.ts";
import { defaultSystem, extendSystem } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { lineFits } from "../sessions/transcript.ts";
import { CHECKOUT, command, SOS, sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { runFor } from "./support.ts";

const PAGE = Deno.readTextFileSync(`${CHECKOUT}docs/deadlines.md`);

Deno.test("the guide to deadlines works as written", needs(COMPILER), async (test) => {
  await using folder = await scratch();
  const cwd = folder.path;
  let printed = "";
  for (const [, kind, text] of PAGE.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    if (kind === "sh") {
      const line = text!.replace("sos ", `"${SOS.join('" "')}" `);
      const { status, stdout, stderr } = await command(["sh", "-c", line], { cwd });
      assert.equal(status, 0, stdout + stderr);
      printed = stdout + stderr;
    } else if (kind === "text") {
      let rest = printed.split("\n");
      for (const wanted of text!.trimEnd().split("\n")) {
        const found = rest.findIndex((line) => lineFits(line, wanted));
        assert.ok(found >= 0, `"${wanted}" is missing from:\n${printed}`);
        rest = rest.slice(found + 1);
      }
    } else Deno.writeTextFileSync(`${cwd}/${/^\/\/ (\S+)/.exec(text!)![1]}`, text!);
  }

  await test.step("--json gives the same verdict and cure", async () => {
    const { status, stdout } = await sos(["check", "--json", "first.ts"], { cwd });
    const { guaranteed, tasks: [task], cure }: Findings = JSON.parse(stdout);
    assert.deepEqual([status, guaranteed, task!.name, task!.bound], [1, false, "control", null]);
    assert.ok(task!.causes.some(({ kind, of }) => kind === "noTimeoutPolicy" && of[0] === "store"));
    assert.deepEqual(cure!.tasks.map((one) => [one.guaranteed, one.budget]), [[true, 150_000]]);
  });

  await test.step("the trace shows the misses, and whose budget the store waited for", () => {
    const { rows } = timelineOf(parseTrace(Deno.readTextFileSync(`${cwd}/first.json`)), "");
    const { slices, instants } = rows.find(({ lane }) => lane === "jobs")!;
    const times = (category: string): number[] =>
      instants.filter((mark) => mark.category === category).map(({ start }) => start);
    assert.equal(times("release").length, slices.length);
    assert.ok(times("release").every((time) => time % 1e6 === 0));
    const late = slices.filter(({ category }) => category === "miss");
    assert.ok(late.length > 0);
    assert.equal(times("miss").length, late.length);
    assert.equal(times("deadline").length, slices.length - late.length);
    const waits = rows.find(({ group, lane }) => group === "store" && lane === "no budget")!.slices;
    const longest = waits.reduce((a, b) => b.length > a.length ? b : a);
    assert.match(String(longest.details["on the time of"]), /^indexer/);
    assert.ok(longest.length > 9e6 && longest.length < 10e6, `${longest.length} ns`);
  });

  await test.step("the task in C has a job in every period, and calls nobody", async () => {
    const blink = new URL(`file://${await compile(`${cwd}/blink.c`, `${cwd}/blink`)}`);
    const startup = [
      { program: "blink", budget: "500us", period: "1ms", offset: "50ms", requests: {} },
      { program: "spin" },
    ];
    const system = extendSystem(defaultSystem, { programs: { blink }, startup });
    const [task] = (await runFor("0.06", system)).tasks;
    assert.deepEqual([task!.misses, task!.unstatedRequests], [0, []]);
    assert.ok(task!.jobs >= 10 && task!.worstResponse < 20_000, JSON.stringify(task));
  });
});
