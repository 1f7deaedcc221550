// @ts-nocheck: a test, written without types
// `--inspect`, driven through the DevTools protocol as Chrome and VS Code drive it.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { CHECKOUT, sos } from "../support/cli.ts";
import { Debugger, inspected } from "./devtools.ts";

const SHAPES = `export interface Box { width: number; height: number }

export function area(box: Box): number {
  const { width, height }: Box = box;
  return width * height;
}
export const twice = (value: number): number => value * 2;
`;
const APP = `import { area, type Box, twice } from "./shapes.ts";
const start: number = performance.now();
let total: number = 0;
for (let side = 1; side <= 3; side++) {
  const box: Box = { width: side, height: 10 };
  total += area(box);
}
total = twice(total);
console.log(total, performance.now() - start);
`;

function project(files) {
  const path = Deno.realPathSync(Deno.makeTempDirSync());
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${path}/${name}`, text);
  return {
    path,
    url: (name) => pathToFileURL(`${path}/${name}`).href,
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

Deno.test("breakpoints, steps and stacks are in the user's own source", async () => {
  using files = project({ "app.ts": APP, "shapes.ts": SHAPES });
  await using run = inspected(["run", "--inspect-brk=0", "--share", ".", "app.ts"], files.path);
  await using client = await run.held();
  const condition = "width === 2";
  const { breakpointId } = await client.breakAt(files.url("shapes.ts"), 5, { condition });
  assert.deepEqual(await client.stop("Runtime.runIfWaitingForDebugger"), ["app.ts:2"]);
  assert.deepEqual([...client.scripts.values()], [files.url("app.ts"), files.url("shapes.ts")]);
  const [, scriptId] = client.scripts.keys();
  const { scriptSource } = await client.send("Debugger.getScriptSource", { scriptId });
  assert.equal(scriptSource, SHAPES);

  assert.deepEqual(await client.stop("resume"), ["area shapes.ts:5", "app.ts:6"]);
  assert.deepEqual(client.paused.hitBreakpoints, [breakpointId]);
  assert.equal(client.paused.callFrames[1].location.columnNumber, "  total += ".length);
  assert.equal(await client.evaluate("width * height"), 20);
  assert.equal(await client.evaluate("twice(area({ width: 7, height: 3 }))"), 42);
  assert.match(await client.evaluate("console.log(1)"), /takes no system call/);
  assert.match(await client.evaluate("twice"), /^\(value\) => value \* 2$/);
  const names = [];
  for (const { type, object: { objectId } } of client.paused.callFrames[0].scopeChain) {
    const { result } = await client.send("Runtime.getProperties", {
      objectId,
      ownProperties: true,
    });
    if (type !== "global") names.push(...result.map(({ name }) => name));
  }
  assert.deepEqual(names.sort(), ["area", "box", "height", "twice", "width"]);

  await client.stop("stepOut");
  const seen = [];
  while (seen.at(-1) !== "twice shapes.ts:7") {
    const [top] = await client.stop("stepInto");
    if (top !== seen.at(-1)) seen.push(top);
  }
  assert.deepEqual(seen, [
    ...["app.ts:4", "app.ts:5", "app.ts:6", "area shapes.ts:4", "area shapes.ts:5"],
    ...["app.ts:4", "app.ts:8", "twice shapes.ts:7"],
  ]);
  const range = { start: { scriptId, lineNumber: 2 }, end: { scriptId, lineNumber: 6 } };
  const { locations } = await client.send("Debugger.getPossibleBreakpoints", range);
  assert.deepEqual(new Set(locations.map(({ lineNumber }) => lineNumber + 1)), new Set([4, 5]));
  await assert.rejects(client.send("Profiler.start"), /does not have Profiler.start/);

  await client.send("Debugger.resume");
  const { status, stdout } = await run.finish();
  assert.deepEqual([status, stdout.split(" ")[0]], [0, "120"]);
  assert.doesNotMatch(client.heard, /__sos_|sos:\/\//);
});

Deno.test("while a program is paused the clock stands still, and no watchdog fires", async () => {
  const source = `const start = performance.now();
    debugger;
    console.log(performance.now() - start);`;
  using files = project({ "still.ts": source });
  await using run = inspected(["run", "--inspect-brk=0", "--cores", "2", "still.ts"], files.path);
  await using client = await run.held();
  await client.stop("Runtime.runIfWaitingForDebugger");
  assert.deepEqual([...client.scripts.values()], [files.url("still.ts")]);
  const resumedAt = performance.now();
  assert.deepEqual(await client.stop("resume"), ["still.ts:2"]);
  const pausedAt = performance.now();
  // The watchdog counts the processor time of the host, which this uses up.
  const busy = "for (let round = 0; round < 1e8; round++);";
  while (performance.now() - pausedAt < 4000) await client.evaluate(busy);
  const stood = performance.now() - pausedAt;
  await client.send("Debugger.resume");
  const { status, stdout } = await run.finish();
  assert.equal(status, 0);
  assert.ok(Number(stdout) <= performance.now() - resumedAt - stood, stdout);
});

Deno.test("a replay can be stepped through, and stays the same", async () => {
  using files = project({ "app.ts": APP, "shapes.ts": SHAPES });
  const cwd = files.path;
  const recorded = await sos(["run", "--record", "run.rec", "--share", ".", "app.ts"], { cwd });
  for (const name of ["app.ts", "shapes.ts"]) Deno.removeSync(`${cwd}/${name}`);
  await using run = inspected(["run", "--replay", "run.rec", "--inspect-brk=0"], cwd);
  await using client = await run.held();
  const { breakpointId } = await client.breakAt(files.url("shapes.ts"), 4);
  await client.stop("Runtime.runIfWaitingForDebugger");
  assert.deepEqual(await client.stop("resume"), ["area shapes.ts:4", "app.ts:6"]);
  assert.equal(await client.evaluate("box.height"), 10);
  assert.match(await client.evaluate("box.height = 0"), /side-effect/);
  assert.deepEqual((await client.stop("stepOver"))[0], "area shapes.ts:5");
  await client.send("Debugger.removeBreakpoint", { breakpointId });
  await client.send("Debugger.resume");
  const { status, stdout } = await run.finish();
  assert.deepEqual([status, stdout], [0, recorded.stdout]);
});

Deno.test("servers are attached to by name, SOS's own too", async () => {
  const folder = `${CHECKOUT}scripts/template`;
  await using run = inspected(["boot", "--inspect=0", "--system", "system.ts"], folder);
  const base = `http://${await run.said(/debuggers can attach at (\S+)\n/)}`;
  const type = async (line) => {
    const writer = run.child.stdin.getWriter();
    await writer.write(new TextEncoder().encode(`${line}\n`));
    writer.releaseLock();
  };
  async function attach(name) {
    for (;; await sleep(50)) {
      const list = await (await fetch(`${base}/json/list`)).json();
      const target = list.find(({ title }) => title === name);
      if (target) return await Debugger.attach(target.webSocketDebuggerUrl);
    }
  }
  await using counter = await attach("counter");
  const line = Deno.readTextFileSync(`${folder}/server.ts`).split("\n")
    .findIndex((text) => text.includes("state.total += amount")) + 1;
  await counter.send("Debugger.setBreakpointByUrl", {
    urlRegex: "server\\.ts$",
    lineNumber: line - 1,
  });
  await type("counter-client 7");
  assert.equal((await counter.stop())[0], `add server.ts:${line}`);
  assert.equal(await counter.evaluate("amount = 35"), 35);
  await counter.send("Debugger.resume");

  await using timer = await attach("timer");
  assert.ok(
    [...timer.scripts.values()].includes(pathToFileURL(`${CHECKOUT}servers/timer/main.ts`).href),
  );
  await timer.send("Debugger.pause");
  await type("sleep 0.001");
  assert.match((await timer.stop())[0], /\.ts:\d+$/);
  // A debugger that goes away leaves nothing paused.
  await timer[Symbol.asyncDispose]();

  assert.equal((await fetch(`${base}/nothing`).then((it) => (it.body.cancel(), it))).status, 404);
  const { status, stdout } = await run.finish();
  assert.equal(status, 0);
  assert.match(stdout, /the total is 35/);
});

Deno.test("a program that spins can be paused, and a signal still stops its machine", async () => {
  const source = `function spin(): never {\n  for (let round = 0;; round++) {}\n}\nspin();`;
  using files = project({ "spin.ts": source });
  const options = ["--inspect-brk=0", "--inspect-only", "spin.ts", "--budget", "2ms/10ms"];
  await using run = inspected(["run", ...options, "spin.ts"], files.path);
  await using client = await run.held();
  const list = await fetch(`http://${await run.said(/attach at (\S+)\n/)}/json`);
  assert.deepEqual((await list.json()).map(({ title }) => title), ["spin.ts"]);
  await client.stop("Runtime.runIfWaitingForDebugger");
  await client.stop("stepInto");
  await client.send("Debugger.resume");
  assert.deepEqual(await client.stop("pause"), ["spin spin.ts:2", "spin.ts:4"]);
  run.child.kill("SIGINT");
  assert.equal((await run.finish()).status, 130);
});

Deno.test("a mistake in the options is named", async () => {
  const mistakes = [
    [["--inspect=all"], /--inspect: the port must be a whole number/],
    [["--inspect-only", "file"], /needs --inspect or --inspect-brk/],
  ];
  for (const [options, message] of mistakes) {
    const { status, stderr } = await sos(["run", ...options, "hello"]);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
});
