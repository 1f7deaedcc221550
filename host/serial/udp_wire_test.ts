import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { UdpWire } from "./udp_wire.ts";

Deno.test("a datagram is typed, and output goes back to its sender", async () => {
  const wire = await UdpWire.listen(0);
  await assert.rejects(UdpWire.listen(wire.port), /in use/);
  assert.equal(wire.clearToSend, false);
  const client = createSocket("udp4");
  await new Promise<void>((resolve) => client.bind(0, "127.0.0.1", resolve));
  await new Promise<void>((resolve) => {
    wire.connect(resolve);
    client.send("hi", wire.port, "127.0.0.1");
  });
  assert.deepEqual([wire.clearToSend, wire.receive(), wire.receive()], [true, 0x68, 0x69]);

  const text = "0123456789\n".repeat(500);
  for (const byte of new TextEncoder().encode(text)) wire.transmit(byte);
  wire.close();
  let received = "";
  await new Promise<void>((resolve) =>
    client.on("message", (datagram) => (received += datagram).length >= text.length && resolve())
  );
  assert.equal(received, text);
  await new Promise<void>((resolve) => client.close(resolve));
});
