// What users stored with a release opens, whole, in this one.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gunzipSync } from "node:zlib";
import type { Timeline } from "../../system/trace/timeline.ts";
import { scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";
import { fixture, fixtureJson, FIXTURES, INPUTS } from "./support.ts";

Deno.test("a released trace opens with all of its events", async () => {
  await using folder = await scratch();
  Deno.writeFileSync(`${folder.path}/old.json`, fixture("trace.json.gz"));
  const { status, stderr } = await sos(["view", "old.json"], { cwd: folder.path });
  assert.equal(status, 0, stderr);
  const page = Deno.readTextFileSync(`${folder.path}/old.html`);
  const events: { ph: string; name: string }[] = fixtureJson("trace.json.gz").traceEvents;
  const packed = /H4sI[\w+/=]+/.exec(page)![0]; // The page holds its timeline as gzip in base64.
  const { rows }: Timeline = JSON.parse(gunzipSync(Buffer.from(packed, "base64")).toString());
  assert.deepEqual(
    rows.flatMap(({ slices, instants }) => [...slices, ...instants]).map(({ name }) => name).sort(),
    events.filter(({ ph }) => ph === "X" || ph === "i").map(({ name }) => name).sort(),
  );
});

const RECORDED_WITH = {
  script: ["boot"],
  terminal: ["boot"],
  share: ["boot"],
  run: ["run"],
  custom: ["run", "--system", "counter/system.ts"],
};

for (const [name, words] of Object.entries(RECORDED_WITH)) {
  Deno.test(`a released recording gives the same output and status: ${name}`, async () => {
    const outcome = await sos([...words, "--replay", `${FIXTURES}/${name}.rec`], { cwd: INPUTS });
    const [notice, ...stderr] = outcome.stderr.split("\n");
    assert.deepEqual({ ...outcome, stderr: stderr.join("\n") }, fixtureJson("outcomes.json")[name]);
    assert.match(notice!, /^sos: SOS 0\.1\.0 made this recording.*only the version that recorded/);
  });
}
