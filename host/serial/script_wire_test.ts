import assert from "node:assert/strict";
import { chooseWire } from "./mod.ts";
import { ScriptWire } from "./script_wire.ts";
import { BREAK, SILENCE } from "../../hw/devices/serial_wire.ts";

function source(chunks: string[]) {
  return {
    read(buffer: Uint8Array) {
      const chunk = chunks.shift();
      const count = chunk === undefined
        ? null
        : new TextEncoder().encodeInto(chunk, buffer).written;
      return Promise.resolve(count);
    },
  };
}

/** What each request is answered with, under the virtual clock. */
async function answers(chunks: string[], binary = false) {
  const wire = new ScriptWire({ input: source(chunks), output: { writeSync: () => 1 }, binary });
  let held: Promise<unknown> | undefined;
  wire.open({ virtual: true, wake() {}, hold: (work) => held = work });
  const pieces = [];
  for (;;) {
    wire.request();
    assert.equal(wire.receive(), SILENCE);
    await held;
    let piece = "";
    for (let next; (next = wire.receive()) !== SILENCE; piece += String.fromCharCode(next)) {
      if (next === BREAK) return pieces;
    }
    pieces.push(piece);
  }
}

Deno.test("under the virtual clock a request gets one line, however the input was cut", async () => {
  for (const chunks of [["ls\r\n\r\necho a"], ["l", "s\r", "\n\r\ne", "cho a"]]) {
    assert.deepEqual(await answers(chunks), ["ls\n", "\n", "echo a"]);
  }
  const long = await answers(["x".repeat(3000), "x".repeat(3000) + "\n"]);
  assert.deepEqual(long.map((piece) => piece.length), [4096, 1905]);
});

Deno.test("binary input is not decoded", async () => {
  assert.deepEqual(await answers(["a\0\r\n"], true), ["a\0\r\n"]);
});

Deno.test("short writes lose nothing, and a closed pipe is reported as a hang-up", async () => {
  const written: number[] = [];
  const writeSync = (bytes: Uint8Array) => {
    if (written.length === 3) throw new Deno.errors.BrokenPipe();
    written.push(bytes[0]!);
    return 1;
  };
  const wire = new ScriptWire({ input: source([]), output: { writeSync } });
  for (const byte of [1, 2, 10, 3, 10, 4]) wire.transmit(byte);
  wire.close();
  assert.deepEqual([written, (await wire.failed).hungUp], [[1, 2, 10], true]);
});

Deno.test("a script that cannot be read is named, with the cause", async () => {
  await assert.rejects(chooseWire({ script: "no-such.sosh" }), /no-such.sosh: No such file/);
  await assert.rejects(chooseWire({ script: "." }), /it is a folder/);
});
