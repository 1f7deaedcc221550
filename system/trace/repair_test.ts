import assert from "node:assert/strict";
import { scratch } from "../../tests/c/support.ts";
import { sos } from "../../tests/support/cli.ts";
import { parseTrace } from "./format.ts";
import { repairTrace } from "./repair.ts";
import { TraceWriter } from "./writer.ts";

function smallTrace(path: string) {
  const writer = new TraceWriter(path, true);
  const lane = writer.lane("café", "calls");
  writer.slice(lane, "call", "open", 0, 50, { path: '"]},\n', list: [1] });
  writer.instant(lane, "kernel", "naïve", 70, {});
  writer.close();
  return Deno.readFileSync(path);
}

Deno.test("a trace that is cut at any byte is repaired to JSON with every whole event", async () => {
  await using folder = await scratch();
  const path = `${folder.path}/trace.json`;
  const whole = smallTrace(path);
  const { traceEvents } = JSON.parse(Deno.readTextFileSync(path));
  for (let length = whole.indexOf(10) + 1; length <= whole.length; length++) {
    Deno.writeFileSync(path, whole.subarray(0, length));
    const cut = Deno.readTextFileSync(path);
    const kept = traceEvents.filter((event: object) => cut.includes(JSON.stringify(event)));
    assert.deepEqual(parseTrace(cut).traceEvents, kept);
    assert.equal(repairTrace(path), length < whole.length - 1);
    assert.deepEqual(JSON.parse(Deno.readTextFileSync(path)).traceEvents, kept);
  }
});

Deno.test("sos view names the cure, and leaves other files alone", async () => {
  await using folder = await scratch();
  const [cwd, path] = [folder.path, `${folder.path}/t.json`];
  Deno.writeFileSync(path, smallTrace(path).subarray(0, -9));
  assert.match((await sos(["view", "t.json"], { cwd })).stderr, /sos view --repair t.json/);
  assert.equal((await sos(["view", "--repair", "t.json"], { cwd })).stdout, "t.json is repaired\n");
  Deno.writeTextFileSync(path, "my\nnotes");
  const { status, stderr } = await sos(["view", "--repair", "t.json"], { cwd });
  assert.deepEqual([status, Deno.readTextFileSync(path)], [2, "my\nnotes"]);
  assert.match(stderr, /cannot repair t.json: it is not a trace/);
});
