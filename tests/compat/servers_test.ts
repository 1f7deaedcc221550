// Servers have the event loop and the APIs that programs have.

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem, run } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { Waiter } from "./waiter/protocol.ts";

Deno.test("a server's timers fire while it holds calls, also if it is passive", async () => {
  const entry = new URL("./waiter/server.ts", import.meta.url);
  const common = { entry, protocols: [Waiter], priority: 150, budget: "5ms/10ms" };
  const servers = [{ ...common, name: "active" }, { ...common, name: "passive", passive: true }];
  const system = extendSystem(defaultSystem, { servers });
  await using machine = await boot({ system, clock: "virtual" });
  for (const { name } of servers) {
    const waiter = machine.connect(Waiter, name);
    await waiter.wait({ milliseconds: 0 });
    const [long, short] = await Promise.all(
      [200, 50].map((milliseconds) => waiter.wait({ milliseconds })),
    );
    assert.ok(long!.waited >= 200 && short!.waited >= 50 && short!.waited < 60, name);
    assert.ok(long!.ticks >= 15 && long!.ticks <= 21, `${name}: ${long!.ticks} ticks`);
    assert.notEqual(long!.token, short!.token);
    assert.match(long!.files, /a server has no system calls/);
  }
  assert.equal(machine.stats().restarts, 0, machine.messages.join("\n"));
});

Deno.test("a program that serves keeps its timers, and ends only when it says so", async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(
    `${folder.path}/main.ts`,
    `import { capability, retypeEndpoint, serve } from "libsos";
     serve([], { endpoint: retypeEndpoint(capability("ipcMemory"), []) });
     setImmediate(() => console.log("immediate"));
     setTimeout(() => process.exit(7), 50).unref();`,
  );
  const { status, stdout } = await run(`${folder.path}/main.ts`, [], { timeout: "2m" });
  assert.deepEqual([status, stdout], [7, "immediate\n"]);
});
