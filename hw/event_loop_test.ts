import assert from "node:assert/strict";
import { EventLoop } from "./event_loop.ts";

Deno.test("a full turn takes in what has come to a socket, however busy the thread is", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  using client = await Deno.connect({ hostname: "127.0.0.1", port: listener.addr.port });
  using server = await listener.accept();
  client.setNoDelay(true);
  const loop = new EventLoop();
  for (let round = 0; round < 20; round++) await loop.fullTurn();

  let turns = 0;
  for (let round = 0; round < 50; round++) {
    let isRead = false;
    server.read(new Uint8Array(1)).then(() => isRead = true);
    await client.write(Uint8Array.of(round));
    for (; !isRead; turns++) await loop.fullTurn();
  }
  loop.close();
  // With `setImmediate` for a turn, each round takes 61.
  assert.ok(turns <= 50 * 4, `${turns} turns`);
});
