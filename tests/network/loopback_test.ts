// The machine's own loopback, as a program meets it. The expected output is that of the host's Linux.

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem, Root, run } from "../../mod.ts";
import { examine } from "../../system/check/report.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { outputOf, start } from "../files/support.ts";
import { needs } from "../support/tools.ts";
import { crashDuring } from "./support.ts";

const SOURCE = `${import.meta.dirname}/loopback.c`;

Deno.test("loopback", needs(COMPILER, "gcc"), async (t) => {
  await using built = await scratch();
  const [native, program] = [`${built.path}/native`, `${built.path}/loopback`];
  await outputOf(["gcc", "-w", SOURCE, "-o", native]);
  await outputOf([COMPILER, "-w", "-O1", "-static", SOURCE, "-o", program]);
  const expected = await outputOf([native]);
  assert.match(expected, /localhost: 127.0.0.1 in 16 bytes\n$/);

  await t.step("TCP, UDP and localhost behave as on Linux, and replay", async () => {
    const record = `${built.path}/recording`;
    assert.equal((await run(program, [], { record })).stdout, expected);
    const replayed = await run(program, [], { replay: record });
    assert.deepEqual([replayed.status, replayed.stdout], [0, expected]);
  });

  await t.step("so does IPv6, here with the server listed in the description", async () => {
    const system = extendSystem(defaultSystem, {
      servers: [{ name: "network", budget: "5ms/10ms" }],
    });
    const { stdout } = await run(program, ["6"], { system });
    // The host may have no IPv6. Linux prints what it does for IPv4, but for the addresses.
    const asIpv6 = expected.replaceAll("127.0.0.1 in 16", "::1 in 28");
    assert.equal(stdout, asIpv6.slice(0, asIpv6.indexOf("recv(server")));
  });

  await t.step("a program notices no crash of the network server or the file server", async () => {
    const { machine, output } = await start(program, []);
    await crashDuring(machine.exited, machine, ["network", "network", "file"], 120);
    assert.equal(output(), expected);
    assert(machine.stats().restarts! >= 3);
  });
});

Deno.test("the network server neither runs nor is listed until a socket is opened", async () => {
  await using machine = await boot({ init: null });
  const root = machine.connect(Root, "root");
  assert.equal(machine.server("network")!.worker, undefined);
  await assert.rejects(root.server({ index: defaultSystem.servers.length + 1 }), {
    name: "ENOENT",
  });
  await assert.rejects(root.crash({ name: "network" }), /has not been needed/);
});

Deno.test("sos check counts the network server where a program is given the network", () => {
  const counts = (publish: string[]): boolean =>
    examine(extendSystem(defaultSystem, { startup: [{ program: "hello", publish }] }), { cores: 1 })
      .threads.some(({ name }) => name === "network");
  assert.deepEqual([counts([]), counts(["8080:80"])], [false, true]);
});
