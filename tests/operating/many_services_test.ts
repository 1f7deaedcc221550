import assert from "node:assert/strict";
import { call, protocol, u32 } from "../../libsos/abi/protocol.ts";
import { defaultSystem, extendSystem, run } from "../../mod.ts";
import { project } from "./support.ts";

const COUNT = 50;

Deno.test("a program calls each of fifty services", async () => {
  using files = project();
  const declaration = `
    import { boot, call, connect, handle, protocol, serve, SYSTEM_CALLS, u32 } from "libsos";
    const named = (name) => protocol(name, { number: call({}, { value: u32 }) });`;
  const entry = files.write(
    "server.ts",
    `${declaration} serve([handle(named(boot.name), { number: () => ({ value: +boot.name.slice(1) }) })]);`,
  );
  const client = files.write(
    "client.ts",
    `${declaration} for (let n = 0; n < ${COUNT}; n++) console.log(connect(named("s" + n), SYSTEM_CALLS).number().value);`,
  );
  const servers = Array.from({ length: COUNT }, (_, index) => {
    const protocols = [protocol(`s${index}`, { number: call({}, { value: u32 }) })];
    const traits = { priority: 100, budget: "5ms/10ms" };
    return { name: `s${index}`, entry, protocols, programProtocols: protocols, ...traits };
  });
  const system = extendSystem(defaultSystem, { servers });
  const { stdout, stderr, messages } = await run(client, [], { system, clock: "virtual" });
  assert.deepEqual([stderr, messages], ["", []]);
  assert.equal(stdout, servers.map((_, index) => `${index}\n`).join(""));
});
