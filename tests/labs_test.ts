// `sos new --lab` and `sos test`, as a student and a marker type them. labs/solutions/ tests the labs.

import assert from "node:assert/strict";
import * as libsos from "../libsos/mod.ts";
import { scratch } from "./c/support.ts";
import { CHECKOUT, sos } from "./support/cli.ts";

Deno.test("a skeleton fails each milestone, and a server that cannot start says why once", async () => {
  await using folder = await scratch();
  assert.equal((await sos(["new", "--lab", "timer", "timer"], { cwd: folder.path })).status, 0);
  const cwd = `${folder.path}/timer`;
  const skeleton = await sos(["test"], { cwd });
  assert.equal(skeleton.status, 1);
  assert.equal(skeleton.stdout.match(/^FAILED {2}\d\. /gm)?.length, 3);
  assert.match(skeleton.stdout, /Got: +now\(\) failed with ENOSYS: milestone 1: write now\n/);
  assert.ok(skeleton.stdout.includes(`${CHECKOUT}docs/drivers.md#registers`));

  Deno.writeTextFileSync(`${cwd}/server.ts`, `\nthrow new Error("<b> & \\x01 broken");`);
  const args = ["test", "--milestone", "1", "--junit", "marks.xml", "timer"];
  const { status, stdout } = await sos(args, { cwd: folder.path });
  assert.equal(status, 1);
  assert.equal(stdout.split("<b> & \\x01 broken").length, 2, stdout);
  assert.match(stdout, /server\.ts:2/);
  const xml = Deno.readTextFileSync(`${folder.path}/marks.xml`);
  assert.match(xml, /<testsuite name="1. A timestamp" tests="3" failures="3"/);
  assert.equal(xml.split("&#60;b&#62; &#38; \\x01 broken").length, 4, xml);

  const wrong = await sos(["test", "--milestone", "4"], { cwd });
  assert.deepEqual([wrong.status, wrong.stdout], [2, ""]);
  assert.match(wrong.stderr, /milestones 1 to 3/);
});

Deno.test("a replacement gets the capabilities of a real boot, or says why it cannot start", async () => {
  await using folder = await scratch();
  const write = (file: string, text: string) =>
    Deno.writeTextFileSync(`${folder.path}/${file}`, text);
  write(
    "system.ts",
    `import { defaultSystem, extendSystem } from "sos";
    const entry = new URL("./mine.ts", import.meta.url);
    export default extendSystem(defaultSystem, { servers: [{ name: "timer", entry }] });`,
  );
  const needing = (name: string) =>
    `import { capability } from "libsos"; import "${CHECKOUT}servers/timer/main.ts";
    capability("${name}");`;
  const args = ["test", "--system", "system.ts", "--filter", "usleep", "--junit", "r.xml", "timer"];

  write("mine.ts", needing("process"));
  const sound = await sos(args, { cwd: folder.path });
  assert.match(sound.stdout, /1 passed \| 0 failed/, sound.stdout + sound.stderr);
  assert.match(Deno.readTextFileSync(`${folder.path}/r.xml`), /<testcase name="usleep/);

  write("mine.ts", needing("console"));
  const { status, stdout, stderr } = await sos(args, { cwd: folder.path });
  assert.deepEqual([status, stdout], [1, ""]);
  assert.match(stderr, /the timer server cannot start: .*needs the capability "console"/);
});

Deno.test("the example of docs/drivers.md weighs", async () => {
  await using folder = await scratch();
  const page = Deno.readTextFileSync(`${CHECKOUT}docs/drivers.md`);
  for (const [, code, name] of page.matchAll(/^```ts\n(\/\/ (\S+)\n[^]*?)^```/gm)) {
    Deno.writeTextFileSync(`${folder.path}/${name}`, code!);
  }
  const [, command, printed] = /^`sos (.*)` prints `(.*)`/m.exec(page)!;
  assert.deepEqual(
    await sos(command!.split(" "), { cwd: folder.path }),
    { status: 0, stdout: `${printed}\n`, stderr: "" },
  );
});

Deno.test("libsos exports the protocols that replacements serve and call", () => {
  const exported = Object.values(libsos).map((value) => (value as { name?: string })?.name);
  const needed = `pager pager.control pager.faults pager.files pager.sos pager.linux swap
    file.control file.linux file.sos folder archive streams entropy socket timer timer.sos
    timer.linux console.control uartDma process.control process.faults process.sos builder root`;
  assert.deepEqual(needed.split(/\s+/).filter((name) => !exported.includes(name)), []);
});
