// The root server in a real worker under the real kernel.

import assert from "node:assert/strict";
import { Root } from "../../libsos/protocol/root.ts";
import type { Machine, ServerDescription } from "../../mod.ts";
import { Fragile } from "../../tests/support/fragile/protocol.ts";
import { startServers } from "../../tests/support/machine.ts";

function start(changes: Partial<ServerDescription> = {}): Promise<Machine> {
  const fragile = {
    name: "fragile",
    entry: new URL("../../tests/support/fragile/main.ts", import.meta.url),
    protocols: [Fragile],
    priority: 100,
    budget: "9ms/10ms",
    heap: "32M",
    ...changes,
  };
  return startServers({ servers: ["timer", fragile], clock: "virtual" });
}

Deno.test("a server holds what its description names and the means to sleep, and no more", async () => {
  await using machine = await start({ calls: ["timer"] });
  const { names } = await machine.connect(Fragile, "fragile").holdings();
  assert.equal(names, "endpoint ipcMemory log notification timer timer.sleep");
  const { name, priority, budget, period } = await machine.connect(Root, "root").server({
    index: 2,
  });
  assert.deepEqual([name, priority, budget, period], ["fragile", 100, 9e6, 10e6]);
});

for (
  const [how, reason] of [["throw", /oops/], ["hang", /it hung/], ["fill", /heap|memory/]] as const
) {
  Deno.test(`a server that fails by "${how}" is restarted, and its caller answered`, async () => {
    await using machine = await start();
    assert.deepEqual(await machine.connect(Fragile, "fragile").work({ how, lives: 1 }), {
      restarts: 1,
    });
    assert.match(machine.messages[0]!, /^restarting the fragile server/);
    assert.match(machine.messages[0]!, reason);
    assert.equal(machine.stats().restarts, 1);
  });
}

Deno.test("a request that always crashes its server fails, and the server serves on", async () => {
  await using machine = await start();
  const fragile = machine.connect(Fragile, "fragile");
  await assert.rejects(fragile.work({ how: "throw", lives: 100 }), /fragile crashes on work/);
  assert.deepEqual(await fragile.work({ how: "throw", lives: 0 }), { restarts: 3 });
});

for (
  const [how, after] of [
    ["throw", "log"],
    ["throw", "call"],
    ["throw", "sleep"],
    ["throw", "timer"],
    ["throw", "poke"],
    ["fill", "sleep"],
  ] as const
) {
  Deno.test(`a request that fails by "${how}" after a ${after} is the only one to fail`, async () => {
    await using machine = await start({ calls: ["timer"] });
    const fragile = machine.connect(Fragile, "fragile");
    const innocents = [fragile.park()];
    const guilty = fragile.work({ how, after, lives: 100 });
    if (after === "poke") innocents.push(fragile.poke());
    // Unless the handler is still running, this call is the last that the server receives.
    if (after === "sleep") innocents.push(fragile.park());
    await assert.rejects(guilty, /fragile crashes on work/);
    await Promise.all([fragile.holdings(), ...innocents]);
    assert.equal(machine.stats().restarts, 3);
  });
}

Deno.test("a call outlives any number of crashes that were asked for", async () => {
  await using machine = await start();
  const [fragile, root] = [machine.connect(Fragile, "fragile"), machine.connect(Root, "root")];
  const parked = fragile.park();
  for (let crashes = 1; crashes <= 13; crashes++) {
    await fragile.poke();
    await root.crash({ name: "fragile" });
  }
  await Promise.all([fragile.holdings(), parked]);
  assert.equal(machine.stats().restarts, 13);
});

Deno.test("a server that may not restart stops the machine with its cause", async () => {
  await using machine = await start({ restart: false });
  await assert.rejects(machine.connect(Fragile, "fragile").work({ how: "throw", lives: 1 }));
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages[0]!, /fragile server failed.*oops/);
});

Deno.test("a server that cannot start stops the machine", async () => {
  await using machine = await start({ equip: () => ({ config: "stillborn" }) });
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages.join("\n"), /fragile server cannot start.*no start/);
});

Deno.test("a server that cannot be built stops the machine", async () => {
  await using machine = await start({ entry: new URL("../../README.md", import.meta.url) });
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages[0]!, /a server cannot be loaded/);
});

Deno.test("the root server's own failure stops the machine", async () => {
  await using machine = await start();
  await assert.rejects(machine.connect(Root, "root").crash({ name: "root" }));
  assert.equal(await machine.exited, 125);
  assert.deepEqual(machine.messages, ["the root server failed: told to crash"]);
});
