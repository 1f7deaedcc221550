import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as z from "zod/mini";
import { call, protocol, u32 } from "../../libsos/abi/protocol.ts";
import { extendSystem, loadSystem, type SystemChanges } from "../custom.ts";
import { defaultSystem } from "../default.ts";
import { UsageError } from "../units.ts";
import { check } from "./mod.ts";
import { report } from "./report.ts";
import { type Task, worstResponse } from "./response_time.ts";

const Echo = protocol("echo", { echo: call({ value: u32 }, { value: u32 }) });
const entry = new URL(import.meta.url);
const echo = { name: "echo", entry, protocols: [Echo], priority: 250, budget: "1ms/10ms" };

function mistake(changes: object): string {
  try {
    check(extendSystem(defaultSystem, changes as SystemChanges), "FILE");
  } catch (error) {
    assert.ok(error instanceof UsageError, error as Error);
    return error.message;
  }
  assert.fail(`${JSON.stringify(changes)} was accepted`);
}

Deno.test("the default system is a valid system file", async () => {
  assert.equal(await loadSystem(new URL("../default.ts", import.meta.url)), defaultSystem);
});

Deno.test("a server of an existing name changes that one, in its place", () => {
  const { servers } = extendSystem(defaultSystem, { servers: [echo, { name: "timer", entry }] });
  assert.deepEqual(
    servers,
    [...defaultSystem.servers.map((one) => one.name === "timer" ? { ...one, entry } : one), echo],
  );
});

Deno.test("a mistake in a server names the entry, the field and the cure", () => {
  const Untyped = protocol("untyped", { add: call({ amount: "number" as never }, {}) });
  const Coded = { name: "coded", methods: { run: call({ code: z.function() }, {}) } };
  const cases: [object, RegExp][] = [
    [{ priority: 255 }, /priority: must be a whole number from 0 to 254$/],
    [{ priority: undefined }, /priority: missing; it must be a whole number/],
    [{ budget: "2ms" }, /budget: "2ms" is not a budget; write it like 2ms\/10ms$/],
    [{ budget: "3ms/1ms" }, /budget: .*longer than its period$/],
    [{ budget: 5 }, /budget: must be a string such as "2ms\/10ms"$/],
    [{ pasive: true }, /has no field "pasive"; did you mean passive\?$/],
    [{ restart: "always" }, /restart: must be true or false$/],
    [{ entry: "./e.ts" }, /entry: .* write new URL\("\.\/e\.ts", import\.meta\.url\)$/],
    [{ entry: new URL("file:///no/such.ts") }, /entry: there is no file \/no\/such\.ts$/],
    [{ calls: ["timr"] }, /calls: there is no server "timr"; did you mean timer\?$/],
    [{ calls: "timer" }, /calls: must be a list, such as \["timer"\]$/],
    [{ calls: ["echo"] }, /calls: a server cannot call itself/],
    [{ memory: "lots" }, /memory: "lots" is not a size; write it like/],
    [{ heap: 10 }, /heap: must be from 16M to 4G$/],
    [{ protocols: ["echo"] }, /protocols: must be a protocol; import/],
    [{ protocols: [Untyped] }, /protocols: untyped.add: amount: must be a type of libsos or zod/],
    [{ protocols: [Echo, Echo] }, /protocols: echo.echo and echo.echo have the same label/],
    [{ protocols: [Coded] }, /protocols: coded.run: code: a message cannot hold a function/],
    [{ protocols: [], programProtocols: [Echo] }, /it does not serve "echo"; add that/],
    [{ irqs: { line: 33 } }, /irqs: interrupt 33 belongs to console/],
    [{ irqs: { line: 30 } }, /irqs: interrupt 30 belongs to the kernel/],
  ];
  for (const [fields, expected] of cases) {
    const message = mistake({ servers: [{ ...echo, ...fields }] });
    assert.match(message, /^FILE: server "echo": /);
    assert.match(message, expected);
  }
});

Deno.test("other mistakes are named too, all at once", () => {
  const cases: [object, RegExp][] = [
    [{ server: [] }, /^FILE: has no field "server"; did you mean servers\?$/],
    [{ servers: echo }, /^FILE: servers: must be a list/],
    [{ servers: [null] }, /^FILE: server number 6: must be a server, such as/],
    [{ servers: [echo, echo] }, /server "echo": name: an earlier server has that name/],
    [{ servers: [{ ...echo, name: "root" }] }, /server "root": name: SOS itself uses that name/],
    [{ servers: [{ ...echo, memory: "1G" }] }, /servers: together they need \d+M more memory/],
    [{ programs: { a: "a.ts" } }, /^FILE: program "a": must be a file's URL/],
    [{ programs: { "a/b": entry } }, /^FILE: program "a\/b": must be a file name/],
    [{ programs: { "a.ts": entry } }, /^FILE: program "a.ts": .* so call it "a"$/],
    [{ startup: [{ program: "helo" }] }, /process "helo": program: .*did you mean hello\?$/],
    [{ startup: [{ program: "spin", calls: ["console"] }] }, /no process may call "console"/],
    [{ servers: [{ name: "timr", entry }] }, /^FILE has 3 mistakes:\n.*protocols.*\n.*priority/],
  ];
  for (const [changes, expected] of cases) assert.match(mistake(changes), expected);
});

Deno.test("a file that is no system is refused with the cause", async () => {
  const folder = await Deno.makeTempDir();
  const cases: [string, string | undefined, RegExp][] = [
    ["absent.ts", undefined, /no such file; sos new/],
    ["system.toml", "", /is a \.ts or \.js module/],
    ["empty.ts", "", /has no default export; write/],
    ["number.ts", "export default 3;", /must be a system, such as/],
    ["broken.ts", "\nexport default {;", /cannot be loaded: .*broken\.ts:2/s],
    ["throws.ts", "throw new Error('oops');", /cannot be loaded: oops/],
  ];
  for (const [name, text, expected] of cases) {
    if (text !== undefined) Deno.writeTextFileSync(`${folder}/${name}`, text);
    await assert.rejects(loadSystem(`${folder}/${name}`), expected);
  }
  await Deno.remove(folder, { recursive: true });
});

function task(priority: number, budget: number, period: number, core = 0): Task {
  return { name: `p${priority}`, priority, ceiling: priority, budget, period, core };
}

/** When each task's first job ends, by running the schedule from a common release. */
function simulate(tasks: Task[], horizon: number): (number | undefined)[] {
  const done = tasks.map(() => 0);
  const ends: (number | undefined)[] = tasks.map(() => undefined);
  for (let time = 0; time < horizon; time++) {
    const index = tasks.findIndex(({ budget, period }, index) =>
      done[index]! < (Math.floor(time / period) + 1) * budget
    );
    if (index >= 0 && ++done[index]! === tasks[index]!.budget) ends[index] = time + 1;
  }
  return ends;
}

Deno.test("response times are those of a schedule run from the critical instant", async () => {
  const pairs = fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 6, max: 40 }));
  for (const set of await fc.sample(fc.array(pairs, { maxLength: 5 }), { seed: 8, numRuns: 500 })) {
    const tasks = set.map(([budget, period], index) => task(9 - index, budget, period));
    simulate(tasks, 40).forEach((end, index) => {
      const response = worstResponse(tasks[index]!, tasks, 1);
      const time = response.kind === "bounded" ? response.time : Infinity;
      if (end !== undefined) assert.equal(time, end);
      else assert.ok(time > 40);
    });
  }
});

Deno.test("another core does not interfere, and a full one starves", () => {
  const tasks = [task(3, 5, 10), task(2, 5, 10), task(1, 1, 100), task(1, 2, 100, 1)];
  assert.deepEqual(worstResponse(tasks[2]!, tasks, 2), { kind: "starved", by: ["p3", "p2"] });
  assert.deepEqual(worstResponse(tasks[3]!, tasks, 2), { kind: "bounded", time: 2 });
});

Deno.test("the report shows reach, and counts time lent to a passive server", () => {
  const servers = [
    { ...echo, name: "lock", priority: 30, passive: true, calls: ["disk"] },
    { ...echo, name: "mid", priority: 20, budget: "2ms/20ms" },
    { ...echo, name: "low", priority: 10, budget: "3ms/50ms", calls: ["lock"] },
    { ...echo, name: "disk", priority: 5, budget: "4ms/100ms" },
  ];
  const text = report({ servers, programs: {} }).replace(/ +/g, " ");
  assert.match(text, /\n root lock mid low disk\n/);
  assert.match(text, /\n low · ● · ○\n/);
  assert.match(text, /\n mid active 20 0 2ms\/20ms 6ms\n/); // 2 + lock's own 1 + low's 3
  assert.match(text, /\n disk active 5 0 4ms\/100ms 10ms\n/);
});

Deno.test("the report says what each thread waits for, and its remedy is one", () => {
  const low = { ...echo, priority: 150 };
  const startup = [{ program: "spin", budget: "1ms/20ms" }];
  const system = extendSystem(defaultSystem, { servers: [low], startup });
  const text = report(system).replace(/ +/g, " ");
  assert.match(text, /\n console active 230 0 8ms\/10ms 80ms, over its period\n/);
  assert.match(text, /\n file active 220 0 9.5ms\/10ms 9.5ms \+ the work of timer, console\n/);
  assert.match(text, /\n At priority 231, echo would take at most 10ms.\n/);
  assert.match(text, /\n echo as it is [\d.]+ms\n/);

  const servers = [...text.matchAll(/\n (\w+) budget: "(.+)"/g)].map(([, name, budget]) => (
    { name: name!, budget }
  ));
  const cured = report(extendSystem(system, { servers }), 1, /--budget (\S+)/.exec(text)![1]);
  assert.doesNotMatch(cured, /the work of|over its period|What would bound/);
});
