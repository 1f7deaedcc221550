// What crosses between the machine and the host, and what does not. Every server here is the test's
// own, on the loopback, and names go to a mock resolver.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { OutsideDevice } from "../../host/devices/outside/device.ts";
import { boot, defaultSystem, extendSystem, networkServer, run, sandbox } from "../../mod.ts";
import { networkGrantOf } from "../../system/network_options.ts";
import { withOutside } from "../../system/servers/network.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { outputOf, start } from "../files/support.ts";
import { needs } from "../support/tools.ts";
import { crashDuring, echoServer, exchange, freePort, untilEchoing } from "./support.ts";

Deno.test("the outside", needs(COMPILER), async (t) => {
  await using built = await scratch();
  const echo = `${built.path}/echo`;
  await outputOf([COMPILER, "-w", "-O1", "-static", `${import.meta.dirname}/echo.c`, "-o", echo]);
  const dial = async (targets: (string | number)[], options = {}): Promise<string[]> =>
    (await run(echo, ["dial", ...targets.map(String)], options)).stdout.trim().split("\n");

  await t.step("a published port loses no byte while its servers crash", async () => {
    const port = freePort();
    await using machine = (await start(echo, ["serve", "80"], { publish: [`${port}:80`] })).machine;
    await untilEchoing(port);
    const client = async (sizes: number[]): Promise<void> => {
      for (const size of sizes) {
        const data = randomBytes(size);
        assert(data.equals(await exchange(port, data)), `${size} bytes came back changed`);
      }
    };
    const small = Array.from({ length: 12 }, (_, index) => 1 + index * 431);
    const load = Promise.all([[3e6], small, small, small, small].map(client));
    await crashDuring(load, machine, ["network", "network", "file"], 150);
    assert(machine.stats().restarts! >= 3);
  });

  await t.step("only the very address and port that are allowed can be reached", async () => {
    using allowed = echoServer();
    using other = echoServer();
    const targets = ["127.0.0.1", allowed.port, "127.0.0.1", other.port, "127.0.0.2", allowed.port];
    assert.deepEqual(
      await dial([...targets, "0.0.0.0", other.port, "::ffff:127.0.0.1", other.port], {
        allowNet: [`127.0.0.1:${allowed.port}`],
      }),
      ["hello", ...Array(4).fill("ECONNREFUSED")],
    );
    assert.deepEqual(await dial(["localhost", allowed.port]), ["ECONNREFUSED"]);
    assert.deepEqual([allowed.connections, other.connections], [1, 0]);
  });

  await t.step("a name cannot lead to the host's loopback unless that is allowed too", async () => {
    using open = echoServer();
    using closed = echoServer();
    const asked: string[] = [];
    const device = new OutsideDevice((name) => (asked.push(name), Promise.resolve(["127.0.0.1"])));
    const allowNet = [`a.test:${open.port}`, `127.0.0.1:${open.port}`, `b.test:${closed.port}`];
    device.grant({ namespace: 0, program: 0 }, networkGrantOf({ allowNet })!);
    const onDemand = [{ ...networkServer, equip: () => withOutside(device) }];
    const system = extendSystem(defaultSystem, { servers: [{ name: "file", onDemand }] });
    const targets = ["A.test", open.port, "a.test", closed.port, "b.test", closed.port];
    assert.deepEqual(
      await dial([...targets, "c.test", open.port], { system }),
      ["hello", "EACCES", "EACCES", "no such host"],
    );
    assert.deepEqual([asked, closed.connections], [["a.test", "b.test"], 0]);
  });

  await t.step("what a description grants to one program, another does not get", async () => {
    using server = echoServer();
    const port = freePort();
    const system = extendSystem(defaultSystem, {
      programs: { echo: new URL(`file://${echo}`) },
      startup: [{
        program: "echo",
        args: ["serve", "80"],
        publish: [`${port}:80`],
        allowNet: [`127.0.0.1:${server.port}`],
      }],
    });
    await using machine = await boot({ system });
    await untilEchoing(port);
    machine.type(`/boot/echo dial localhost 80 127.0.0.1 ${server.port}\n`);
    await machine.expect(/hello\s+ECONNREFUSED/, "300s");
    assert.equal(server.connections, 0);
  });

  await t.step("each guest of a sandbox has its own loopback and its own grants", async () => {
    using server = echoServer();
    const port = freePort();
    await using box = await sandbox({ timeout: "5m" });
    const guest = { share: built.path };
    await using plugin = await box.load(
      `new Deno.Command("/home/echo", { args: ["serve", "80"] }).spawn();`,
      { ...guest, publish: [`${port}:80`] },
    );
    await untilEchoing(port);
    const source = `export default (args) =>
      new TextDecoder().decode(new Deno.Command("/home/echo", { args }).outputSync().stdout);`;
    const input = ["dial", "localhost", "80", "localhost", `${server.port}`];
    const allowNet = [`localhost:${server.port}`];
    assert.equal(
      await box.evaluate(source, { ...guest, input, allowNet }),
      "ECONNREFUSED\nhello\n",
    );
    assert.equal(await box.evaluate(source, { ...guest, input }), "ECONNREFUSED\nECONNREFUSED\n");
    await assert.rejects(box.evaluate("", { publish: [`${port}:80`] }), /already in use/);
    await plugin.stop();
    await assert.rejects(exchange(port, Uint8Array.of(1)), Deno.errors.ConnectionRefused);
  });
});

Deno.test("mistakes in the network's options are named", async () => {
  for (
    const [options, message] of [
      [{ publish: ["80"] }, /--publish: "80" is not like HOSTPORT:PORT/],
      [{ publish: ["70000:80"] }, /from 1 to 65535/],
      [{ publish: "8080:80" }, /must be a list/],
      [{ allowNet: ["a.test"] }, /--allow-net: "a.test" is not like HOST:PORT/],
      [{ allowNet: ["0x7f.1:80"] }, /is not like HOST:PORT/],
      [{ allowNet: ["0.0.0.0:80"] }, /no one host/],
      [{ allowNet: ["a.test:80"], clock: "virtual" }, /--allow-net does not go with --clock/],
    ] as const
  ) await assert.rejects(boot(options as object), message);

  using taken = echoServer();
  const machine = await boot({ publish: [`${taken.port}:80`] });
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages.join(), /cannot be published: address already in use/);
});
