import assert from "node:assert/strict";
import { SocketDevice } from "./socket.ts";

const hostname = "127.0.0.1";

Deno.test("bytes go both ways in order, and the end is an error", async () => {
  using listener = Deno.listen({ hostname, port: 0 });
  using device = new SocketDevice(hostname);
  const { connection } = await device.connect({ port: listener.addr.port, afterMillis: 0 });
  const peer = await listener.accept();
  await assert.rejects(device.wait({ connection, millis: 1 }), { code: "ETIMEDOUT" });

  const data = Uint8Array.of(1, 2, 3);
  device.send({ connection, data });
  device.send({ connection, data: data.fill(9) });
  for (let echoed = 0; echoed < 6; echoed++) {
    const byte = new Uint8Array(1);
    await peer.read(byte);
    await peer.write(byte);
  }
  peer.close();

  const [into, received] = [new Uint8Array(4), [] as number[]];
  await assert.rejects(async () => {
    for (;;) {
      await device.wait({ connection, millis: 60_000 });
      received.push(...into.subarray(0, device.receive({ connection, into }).count));
    }
  }, { code: "ECONNRESET" });
  assert.deepEqual(received, [1, 2, 3, 9, 9, 9]);
  device.close({ connection });
  assert.throws(() => device.send({ connection, data }), { code: "ENOTCONN" });
});

Deno.test("power-off ends a connect that is still waiting", async () => {
  using listener = Deno.listen({ hostname, port: 0 });
  const device = new SocketDevice(hostname);
  const connecting = device.connect({ port: listener.addr.port, afterMillis: 3_600_000 });
  device[Symbol.dispose]();
  await assert.rejects(connecting, { code: "ECANCELED" });
});
