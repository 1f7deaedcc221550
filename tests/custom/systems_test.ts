// Systems other than the default one, booted.

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem, Root, run, type ServerDescription } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";
import { Careless, Doorbell, Doubler, Latch, Porter } from "./servers/protocols.ts";

const file = (name: string) => new URL(`./servers/${name}.ts`, import.meta.url);
const doubler: ServerDescription = {
  name: "doubler",
  entry: file("doubler"),
  protocols: [Doubler],
  programProtocols: [Doubler],
  priority: 150,
  budget: "1ms/10ms",
};

Deno.test("a driver of the user's own device calls a passive server", async () => {
  const listening = Promise.withResolvers<string>();
  let press = () => {};
  const porter: ServerDescription = {
    name: "porter",
    entry: file("porter"),
    protocols: [Porter],
    priority: 100,
    budget: "1ms/10ms",
    calls: ["doubler"],
    irqs: { "bell.irq": 40 },
    equip({ board }) {
      const line = board.gic.line(40);
      press = () => (line(true), board.wake());
      const device = { silence: () => (line(false), { presses: 4 }) };
      return { devices: { bell: { protocol: Doorbell, device } } };
    },
  };
  const system = { servers: [porter, { ...doubler, passive: true }], programs: {} };
  await using machine = await boot({ system, init: null, log: listening.resolve });
  const next = machine.connect(Porter, "porter").next();
  assert.equal(await listening.promise, "listening");
  press();
  assert.deepEqual(await next, { doubled: 8 });
  await machine.connect(Root, "root").crash({ name: "doubler" });
  assert.deepEqual(await machine.connect(Porter, "porter").next(), { doubled: 8 });
  assert.equal(machine.stats().restarts, 1);
});

Deno.test("a server that may not restart stops the machine", async () => {
  const system = { servers: [{ ...doubler, restart: false }], programs: {} };
  await using machine = await boot({ system, init: null });
  machine.connect(Root, "root").crash({ name: "doubler" }).catch(() => {});
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages.join("\n"), /the doubler server failed/);
});

Deno.test("a server's mistakes reach its caller with their cure", async () => {
  const careless = { ...doubler, name: "careless", entry: file("careless") };
  const servers = [{ ...careless, protocols: [Careless], programProtocols: [] }];
  await using machine = await boot({ system: { servers, programs: {} }, init: null });
  const server = machine.connect(Careless, "careless");
  await assert.rejects(server.reads(), /a server has no system calls; list the other server/);
  await assert.rejects(server.forgotten(), /careless has no handler for careless.forgotten/);
  await assert.rejects(
    server.waits(),
    /cannot set a timer: it can reach no server named "timer"\n +at waits \(.*careless.ts:9:\d+\)/,
  );
  assert.equal(machine.messages.filter((line) => line.includes(" at ")).length, 1);
  assert.throws(() => machine.connect(Careless, "carless"), /did you mean careless\?/);
  await assert.rejects(machine.connect(Porter, "careless").next(), /porter.next: that server does/);
});

Deno.test("a server has timers without listing the timer server, even if it is passive", async () => {
  const slow = { ...doubler, entry: file("slow_doubler"), passive: true };
  const system = extendSystem(defaultSystem, { servers: [slow] });
  await using machine = await boot({ system, init: null, clock: "virtual" });
  const server = machine.connect(Doubler, "doubler");
  const order: number[] = [];
  await Promise.all([30_000, 10].map(async (value) => {
    order.push((await server.double({ value })).value);
  }));
  assert.deepEqual(order, [20, 60_000]);
});

Deno.test("a replay asks for the system that was recorded", async () => {
  await using folder = await scratch();
  const system = extendSystem(defaultSystem, { servers: [doubler] });
  await run("hello", [], { system, record: `${folder.path}/run` });
  await assert.rejects(boot({ replay: `${folder.path}/run` }), /recorded with --system/);
});

Deno.test("startup processes keep to their priority, budget, calls and restart policy", async () => {
  const system = extendSystem(defaultSystem, {
    servers: [doubler],
    programs: { worker: file("worker") },
    startup: [
      { program: "worker", args: ["shut-out", "0"], calls: ["file", "timer"], restart: true },
      { program: "worker", args: ["failing", "1"], restart: true },
      { program: "worker", args: ["once", "1"] },
      { program: "worker", args: ["busy", "spin"], priority: 120, budget: "1ms/100ms" },
      { program: "thrash", args: ["8M"], memory: "4M" },
    ],
  });
  await using machine = await boot({ system, clock: "virtual" });
  machine.type("sleep 3; ps; exit\n");
  await machine.exited;
  const count = (line: string) => machine.output.split("\n").filter((one) => one === line).length;
  assert.deepEqual(
    ["shut-out ENOSYS", "once 42", "failing 42"].map(count),
    [1, 1, 3],
    machine.output,
  );
  assert.match(machine.output, / 120 +1ms\/100ms +(29|30|31)(\.\d+)?ms .* worker busy spin\n/);
  assert.doesNotMatch(machine.output, /written and verified/);
});

Deno.test("ps reports servers that call each other as a deadlock", async () => {
  const relay = (name: string, next: string) => ({
    ...doubler,
    name,
    entry: file("relay"),
    calls: [next],
  });
  const system = extendSystem(defaultSystem, {
    servers: [relay("left", "right"), relay("right", "left")],
    programs: { worker: file("worker") },
  });
  await using machine = await boot({ system, clock: "virtual" });
  machine.type("worker & sleep 1; ps; exit\n");
  await machine.exited;
  assert.match(machine.output, / left \(double\) +worker\n/);
  assert.match(machine.output, /worker\ndeadlock: left -> right -> left\n$/);
});

Deno.test("sos test passes a sound replacement and fails a faulty one", async () => {
  await using folder = await scratch();
  const replacements = [
    [new URL("../../servers/timer/main.ts", import.meta.url), 0, /1 passed \| 0 failed/],
    [file("hasty_timer"), 1, /0 passed \| 1 failed/],
  ] as const;
  for (const [entry, status, summary] of replacements) {
    Deno.writeTextFileSync(`${folder.path}/mine.ts`, `import "${entry.pathname}";`);
    Deno.writeTextFileSync(
      `${folder.path}/system.ts`,
      `import { defaultSystem, extendSystem } from "sos";
      const entry = new URL("./mine.ts", import.meta.url);
      export default extendSystem(defaultSystem, { servers: [{ name: "timer", entry }] });`,
    );
    const args = ["test", "--system", "system.ts", "--filter", "never early", "timer"];
    const outcome = await sos(args, { cwd: folder.path });
    assert.match(outcome.stdout, summary, outcome.stderr);
    assert.equal(outcome.status, status);
  }
});

Deno.test("a mistake stops check and boot alike, with status 2", async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(`${folder.path}/s.ts`, "export default { servers: [], program: {} };");
  for (const args of [["check", "s.ts"], ["boot", "--system", "s.ts"]]) {
    const { status, stderr } = await sos(args, { cwd: folder.path });
    assert.match(
      stderr,
      /^sos: .*s\.ts has 2 mistakes:\n.*\n.*"program"; did you mean programs\?\n$/,
    );
    assert.equal(status, 2);
  }
});

Deno.test("check and boot name the entry whose module does not build", async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(`${folder.path}/bad.ts`, "\nconst x = ;");
  Deno.writeTextFileSync(
    `${folder.path}/s.ts`,
    'export default { servers: [], programs: { bad: new URL("./bad.ts", import.meta.url) } };',
  );
  for (const command of ["check", "boot"]) {
    const { status, stderr } = await sos([command, "--system", "s.ts"], { cwd: folder.path });
    assert.match(stderr, /^sos: program "bad": .*bad\.ts:2:11: Unexpected ";"\n$/);
    assert.equal(status, 2);
  }
});

Deno.test("a system with no process manager runs only for a given time", async () => {
  const system = { servers: [doubler], programs: defaultSystem.programs };
  await assert.rejects(boot({ system }), /no shell and would never stop; give --timeout/);
  await assert.rejects(run("hello", [], { system }), /no server called "process" to start/);
  assert.equal(await (await boot({ system, timeout: "100ms" })).exited, 124);
});

Deno.test("a passive server answers a held call that brought no time, on another's", async () => {
  const protocols = [Latch];
  const latch = { ...doubler, name: "latch", entry: file("latch"), passive: true, protocols };
  const system = extendSystem(defaultSystem, {
    servers: [{ ...latch, programProtocols: protocols }],
    programs: { opener: file("opener") },
  });
  await using machine = await boot({ system, clock: "virtual", timeout: "200s" });
  const waiting = machine.connect(Latch, "latch").wait();
  machine.type("opener; opener; echo opened $?\n");
  await waiting;
  await machine.expect("opened 0", "200s");
});
