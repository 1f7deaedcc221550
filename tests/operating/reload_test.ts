// Replacing the code of servers and of startup programs while they are in use.

import assert from "node:assert/strict";
import { call, protocol, string, u32 } from "../../libsos/abi/protocol.ts";
import { boot, defaultSystem, extendSystem, type ServerDescription } from "../../mod.ts";
import { freePort } from "../network/support.ts";
import { startServers } from "../support/machine.ts";
import { load, post, project, until, webProgram } from "./support.ts";

const Counter = protocol("counter", { add: call({ wait: u32 }, { total: u32, word: string(20) }) });

function counterCode(word: string, { options = "{}", beforeServing = "" } = {}): string {
  return `
    import { call, handle, protocol, retainState, string, u32 } from "libsos";
    const Counter = protocol("counter", { add: call({ wait: u32 }, { total: u32, word: string(20) }) });
    const { state, serve } = retainState({ total: 0 }, ${options});
    ${beforeServing}
    serve([handle(Counter, {
      async add({ wait }) {
        if (wait) await new Promise((resolve) => setTimeout(resolve, wait));
        return { total: ++state.total, word: "${word}" };
      },
    })]);`;
}

function counterAt(entry: URL, changes: Partial<ServerDescription> = {}): ServerDescription {
  const traits = { priority: 100, budget: "9ms/10ms", retained: "1M" };
  return { name: "counter", entry, protocols: [Counter], ...traits, ...changes };
}

Deno.test("a busy server is reloaded again and again, and each call counts once", async () => {
  using files = project();
  const entry = files.write("server.ts", counterCode("v0"));
  await using machine = await startServers({ servers: ["timer", counterAt(entry)] });
  const counter = machine.connect(Counter, "counter");
  // A call that is blamed for three crashes fails, and this one is held through four reloads.
  let heldFailure: unknown;
  counter.add({ wait: 1e6 }).catch((error) => heldFailure = error);
  const clients = load(4, () => counter.add({ wait: 0 }));
  for (const word of ["v1", "v2", "v3", "v4"]) {
    await clients.more(20);
    files.write("server.ts", counterCode(word));
    await machine.reload("counter");
    await clients.more(20);
    assert.equal(clients.answers.at(-1)!.word, word);
  }
  assert.deepEqual(await clients.stop(), []);
  const totals = clients.answers.map(({ total }) => total).sort((a, b) => a - b);
  assert.deepEqual(totals, totals.map((_, index) => index + 1));
  assert.deepEqual([heldFailure, machine.stats().restarts, machine.messages], [undefined, 0, []]);
});

Deno.test("code that does not build or cannot start gives way to the old code and its state", async () => {
  using files = project();
  const entry = files.write("server.ts", counterCode("old"));
  const servers = ["timer", counterAt(entry)];
  await using machine = await startServers({ servers, clock: "virtual" });
  const counter = machine.connect(Counter, "counter");
  let total = (await counter.add({ wait: 0 })).total;
  const converts = "{ version: 2, migrate: () => ({ total: 1000 }) }";
  const failsLate = "await new Promise((go) => setTimeout(go, 20)); throw new Error('late');";
  for (
    const [code, cause] of [
      ["const = 1;", /does not build.*server\.ts:1:/],
      [counterCode("new", { options: converts, beforeServing: failsLate }), /cannot start.*late/],
      ["export {};", /cannot start.*must call serve/s],
    ] as const
  ) {
    files.write("server.ts", code);
    await assert.rejects(machine.reload("counter"), cause);
    assert.deepEqual(await counter.add({ wait: 0 }), { total: ++total, word: "old" });
  }
  assert.equal(machine.stats().restarts, 0);
  await assert.rejects(machine.reload("countr"), /no server or program "countr".*counter/);
});

Deno.test("a passive server is reloaded in a machine that has no timer", async () => {
  using files = project();
  const entry = files.write("server.ts", counterCode("old"));
  const servers = [counterAt(entry, { passive: true })];
  await using machine = await startServers({ servers, clock: "virtual" });
  await machine.connect(Counter, "counter").add({ wait: 0 });
  files.write("server.ts", counterCode("new"));
  await machine.reload("counter");
  const answer = await machine.connect(Counter, "counter").add({ wait: 0 });
  assert.deepEqual(answer, { total: 2, word: "new" });
});

Deno.test("sosh reloads SOS's own servers, and --watch a user's", async () => {
  using files = project();
  const entry = files.write("server.ts", counterCode("old"));
  const system = extendSystem(defaultSystem, { servers: [counterAt(entry)] });
  await using machine = await boot({ system, watch: true });
  machine.type("echo kept > f; reload process && reload timer && reload file && cat f; reload x\n");
  await machine.expect(/kept\r?\nreload: x: no server or program "x"/, "200s");

  files.write("server.ts", `import "./added.ts"; ${counterCode("new")}`);
  await until("the fault", () => machine.messages.length > 0);
  assert.match(machine.messages[0]!, /^counter: the new code does not build.*added\.ts/);
  files.write("added.ts", "");
  await until("the reload", () => machine.messages.length > 1);
  assert.deepEqual(machine.messages.slice(1), ["reloaded counter"]);
  assert.equal((await machine.connect(Counter, "counter").add({ wait: 0 })).word, "new");
});

Deno.test("a program that serves HTTP is reloaded without losing a request", async () => {
  using files = project();
  const port = freePort();
  const system = extendSystem(defaultSystem, {
    programs: { web: files.write("web.ts", webProgram("old")) },
    startup: [{ program: "web", publish: [`${port}:80`] }],
  });
  await using machine = await boot({ system, init: null });
  await until("the program", () => post(port).catch(() => false));
  const clients = load(4, () => post(port));
  const slow = await fetch(`http://127.0.0.1:${port}/slow`);
  files.write("web.ts", webProgram("new"));
  await machine.reload("web");
  assert.equal(await slow.text(), "slowly old");
  await clients.more(20);

  files.write("web.ts", "throw new Error('oops');");
  await assert.rejects(machine.reload("web"), /cannot start.*ended with status 1/);
  await clients.more(20);
  assert.deepEqual(await clients.stop(), []);
  assert.deepEqual([clients.answers[0], clients.answers.at(-1)], ["old", "new"]);
  assert.deepEqual(machine.messages.filter((line) => line.includes("still busy")), []);
});
