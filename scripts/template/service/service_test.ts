import assert from "node:assert/strict";
import { boot } from "sos";
import system from "./system.ts";

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

Deno.test("it adds over HTTP, and refuses what the protocol does", async () => {
  const port = freePort();
  const servers = system.servers.map((server) =>
    server.http ? { ...server, http: { ...server.http, publish: [`${port}:80`] } } : server
  );
  await using _machine = await boot({ system: { ...system, servers } });

  async function add(amount: number): Promise<[number, unknown]> {
    const response = await fetch(`http://127.0.0.1:${port}/add`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ amount }),
    });
    return [response.status, await response.json()];
  }

  // A connection is closed if the program takes more than five seconds to start.
  let refused;
  for (let tries = 0; !refused && tries < 30; tries++) refused = await add(0).catch(() => {});
  assert.equal(refused?.[0], 400);
  assert.deepEqual(await add(2), [200, { total: 2 }]);
  assert.deepEqual(await add(3), [200, { total: 5 }]);
});
