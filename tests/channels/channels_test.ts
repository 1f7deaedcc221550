// @ts-nocheck: a test, written without types

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem, Root } from "../../mod.ts";
import { Reader, Writer } from "./protocols.ts";

const server = (name, protocol, core) => ({
  name,
  core,
  entry: new URL(`${name}.ts`, import.meta.url),
  protocols: [protocol],
  priority: 160,
  budget: "10ms/10ms",
  retained: "64K",
});

const systemWith = (channel) =>
  extendSystem(defaultSystem, {
    servers: [server("writer", Writer, 0), server("reader", Reader, 1)],
    channels: [{ name: "notes", from: "writer", to: "reader", size: "4K", ...channel }],
  });

for (const clock of ["virtual", "host"]) {
  Deno.test(`a typed channel on the ${clock} clock`, async (t) => {
    let entries = 0;
    const observer = { invoked: (_, { protocol }) => void (entries += /^channel/.test(protocol)) };
    await using machine = await boot({
      system: systemWith(),
      init: null,
      cores: 2,
      clock,
      observer,
    });
    const [writer, reader] = [machine.connect(Writer, "writer"), machine.connect(Reader, "reader")];
    let sent;

    await t.step("a full one refuses more, and polling enters no kernel", async () => {
      ({ sent } = await writer.write({ count: 1000 }));
      assert.ok(sent > 10 && sent < 1000);
      assert.deepEqual([await reader.poll(), entries], [{ count: sent }, 0]);
    });

    await t.step("messages that wait outlive both servers", async () => {
      ({ sent } = await writer.write({ count: 5 }));
      for (const name of ["writer", "reader"]) await machine.connect(Root, "root").crash({ name });
      await reader.poll();
      assert.equal((await reader.status()).inOrder, sent);
    });

    await t.step("what is outside the protocol reaches no handler", async () => {
      for (const how of ["value", "method", "memory"]) {
        await writer.misbehave({ how });
        await reader.poll();
      }
      const [value, method, memory] = (await reader.status()).refusals;
      assert.match(value, /notes.level: .*value/s);
      assert.match(method, /no such method/);
      assert.match(memory, /damaged/);
    });

    await t.step("a receiver that sleeps is woken, and the ring wraps", async () => {
      await reader.listen();
      for (let round = 0; round < 100; round++) {
        ({ sent } = await writer.write({ count: round % 30 }));
      }
      assert.ok(sent > 100, `${sent} were sent: ${machine.messages}`);
      for (let tries = 0; (await reader.status()).inOrder < sent; tries++) assert.ok(tries < 1000);
      assert.ok(entries > 0);
    });
  });
}

Deno.test("a channel to a server that does not exist is refused", async () => {
  await assert.rejects(boot({ system: systemWith({ to: "raeder" }) }), /notes.*raeder.*reader/s);
});
