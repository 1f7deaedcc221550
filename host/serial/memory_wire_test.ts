import assert from "node:assert/strict";
import { MemoryWire } from "./memory_wire.ts";

Deno.test("expect consumes output in order, and says what came instead", async () => {
  const wire = new MemoryWire();
  const first = wire.expect("$ ");
  for (const byte of new TextEncoder().encode("é$ 42\n$ bye")) wire.transmit(byte);
  assert.equal(await first, "é$ ");
  assert.equal(await wire.expect(/\d+\n\$ /), "42\n$ ");
  await assert.rejects(wire.expect("$ ", 1), /1 ms passed; it printed "bye"/);
  const last = wire.expect("never");
  wire.close();
  await assert.rejects(last, /the machine stopped/);
  assert.equal(wire.output, "é$ 42\n$ bye");
});
