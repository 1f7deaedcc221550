import assert from "node:assert/strict";
import { boot, Root, run } from "sos";
import { Counter } from "./protocol.ts";
import system from "./system.ts";

Deno.test("it adds, and keeps its total through a crash", async () => {
  await using machine = await boot({ system, init: null });
  const server = machine.connect(Counter, "counter");
  assert.deepEqual(await server.add({ amount: 2 }), { total: 2 });
  await machine.connect(Root, "root").crash({ name: "counter" });
  assert.deepEqual(await server.add({ amount: 3 }), { total: 5 });
});

Deno.test("a request outside the protocol never reaches it", async () => {
  await using machine = await boot({ system, init: null });
  await assert.rejects(machine.connect(Counter, "counter").add({ amount: 0 }), /amount/);
});

Deno.test("a program can call it", async () => {
  const { status, stdout } = await run("counter-client", ["7"], { system });
  assert.deepEqual([status, stdout], [0, "the total is 7\n"]);
});
