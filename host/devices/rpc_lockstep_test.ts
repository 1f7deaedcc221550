import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { RpcLockstep } from "./rpc_lockstep.ts";

/** A record of two fragments, which hold `id` and `id + 1`. */
const reply = (id: number) => [0, 0, 0, 1, id, 0x80, 0, 0, 1, id + 1];

/** Answers each call of one byte, a byte at a time, and hangs up at a call of 0. */
async function dribble(listener: Deno.TcpListener) {
  using stream = await listener.accept();
  stream.setNoDelay(true);
  const calls = new Uint8Array(8);
  while (await stream.read(calls) === 1 && calls[0] !== 0) {
    for (const byte of reply(calls[0]!)) {
      await stream.write(Uint8Array.of(byte));
      await sleep(1);
    }
  }
}

Deno.test("a wait ends with every reply, whole and in order, however they were cut", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const served = dribble(listener);
  using device = new RpcLockstep("127.0.0.1");
  const { connection } = await device.connect({ port: listener.addr.port, afterMillis: 0 });
  const into = new Uint8Array(100);
  for (const id of [10, 20, 30]) device.send({ connection, data: Uint8Array.of(id) });
  assert.equal(device.receive({ connection, into }).count, 0);
  await device.wait({ connection, millis: 60_000 });
  const { count } = device.receive({ connection, into });
  assert.deepEqual([...into.subarray(0, count)], [10, 20, 30].flatMap(reply));

  device.send({ connection, data: Uint8Array.of(0) });
  await assert.rejects(device.wait({ connection, millis: 60_000 }), { code: "ECONNRESET" });
  await served;
});
