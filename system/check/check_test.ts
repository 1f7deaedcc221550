import assert from "node:assert/strict";
import * as z from "zod/mini";
import { call, protocol, u32 } from "../../libsos/abi/protocol.ts";
import { extendSystem, loadSystem, type SystemChanges } from "../custom.ts";
import { defaultSystem } from "../default.ts";
import { UsageError } from "../units.ts";
import { check } from "./mod.ts";
import { examine, report } from "./report.ts";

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

Deno.test("a mistake in a task or in a server's timing names the field and the cure", () => {
  const task = { program: "spin", budget: "1ms", period: "10ms" };
  const cases: [object, RegExp][] = [
    [{ budget: undefined }, /budget: missing; it must be the most work of one job/],
    [{ period: undefined, deadline: "5ms" }, /period: missing; it must be a duration/],
    [{ budget: "1ms/5ms" }, /budget: its period is not the task's; write "1ms"$/],
    [{ budget: "11ms" }, /budget: must be at most the period$/],
    [{ budget: "soon" }, /budget: "soon" is not a duration/],
    [{ period: "often" }, /period: "often" is not a duration/],
    [{ deadline: "11ms" }, /deadline: must be at most the period$/],
    [{ priority: 255 }, /priority: must be a whole number from 1 to 254$/],
    [{ requests: { timr: 1 } }, /requests: it may not call "timr"; it may call pager, /],
    [{ period: undefined }, /budget: "1ms" is not a budget; write it like/],
    [{ period: undefined, budget: undefined, priority: 145 }, /1 to 144, or give it a period/],
    [{ period: undefined, budget: undefined, offset: "1ms" }, /offset: only a periodic task/],
  ];
  for (const [fields, expected] of cases) {
    assert.match(mistake({ startup: [{ ...task, ...fields }] }), expected);
  }
  const server = (fields: object) => mistake({ servers: [{ ...echo, ...fields }] });
  assert.match(server({ onTimeout: "kill", longestRequest: "1ms" }), /add passive: true$/);
  assert.match(server({ onTimeout: "kill", passive: true }), /longestRequest: missing; it must/);
  assert.match(server({ onTimeout: "wait" }), /onTimeout: must be "rollback", /);
  assert.match(server({ requests: { file: 1 } }), /requests: "file" is not among its calls$/);
});

Deno.test("the report shows who can reach whom", () => {
  const servers = [
    { ...echo, name: "lock", priority: 30, passive: true, calls: ["disk"] },
    { ...echo, name: "low", priority: 10, calls: ["lock"] },
    { ...echo, name: "disk", priority: 5 },
  ];
  const system = { servers, programs: {} };
  const text = report(system, examine(system, { cores: 1 })).replace(/ +/g, " ");
  assert.match(text, /\n root lock low disk\n/);
  assert.match(text, /\n low · ● ○\n/);
});
