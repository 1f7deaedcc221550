// The console server in a real worker under the real kernel. These tests know only its protocol and
// the far end of the UART, so they also judge a replacement.

import assert from "node:assert/strict";
import { MemoryWire } from "../../host/serial/memory_wire.ts";
import { Errno } from "../../libsos/abi/errno.ts";
import { Console, CONSOLE_CHUNK } from "../../libsos/protocol/console.ts";
import { Root } from "../../libsos/protocol/root.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { startServers } from "../../tests/support/machine.ts";

const SCREEN = { window: { rows: 24, columns: 80 } };
const ERESTARTSYS = 512;
const TCGETS = 0x5401;
const TCSETS = 0x5402;
const TIOCGWINSZ = 0x5413;

async function start(farEnd = {}) {
  const wire = new MemoryWire(farEnd);
  const machine = await startServers({
    servers: ["console", "timer"],
    console: wire,
    clock: "virtual",
  });
  const client = machine.connect(Console, "console");
  const decoder = new TextDecoder();
  return {
    machine,
    wire,
    client,
    async read(id = 0) {
      const { data } = await client.read({ id, length: CONSOLE_CHUNK, wait: true });
      return decoder.decode(data, { stream: true });
    },
    write: (text: string, id = 0) =>
      client.write({ id, offset: 0, data: new TextEncoder().encode(text), wait: true }),
    ioctl: async (request: number, argument: Uint8Array = new Uint8Array()) =>
      (await client.ioctl({ request, argument })).result,
    crash: () => machine.connect(Root, "root").crash({ name: "console" }),
    [Symbol.asyncDispose]: () => machine[Symbol.asyncDispose](),
  };
}

function numberedLines(count: number) {
  return Array.from({ length: count }, (_, index) => `line ${index} ${"é".repeat(index % 60)}\n`);
}

Deno.test("a script is read a line at a time, then its end; output passes unchanged", async () => {
  await using bench = await start();
  await assert.rejects(bench.client.read({ id: 0, length: 1, wait: false }), {
    code: Errno.EAGAIN,
  });
  const first = bench.read();
  bench.wire.type("one\ntwo\n");
  bench.wire.end();
  assert.deepEqual([await first, await bench.read(), await bench.read()], ["one\n", "two\n", ""]);
  await bench.write("a\nb\n");
  await bench.client.drain();
  assert.equal(bench.wire.output, "a\nb\n");
  await assert.rejects(bench.ioctl(TCGETS), { code: Errno.ENOTTY });
});

Deno.test("a terminal echoes, edits and knows its size", async () => {
  await using bench = await start(SCREEN);
  bench.wire.type("cax\x7ft\r");
  assert.equal(await bench.read(), "cat\n");
  await bench.client.drain();
  assert.equal(bench.wire.output, "cax\b \bt\r\n");
  const size = await bench.ioctl(TIOCGWINSZ);
  assert.deepEqual([size[0], size[2]], [24, 80]);
});

Deno.test("a cancelled read takes nothing", async () => {
  await using bench = await start(SCREEN);
  const read = bench.client.read({ id: 0, length: 10, wait: true });
  await bench.client.status();
  read.cancel();
  await assert.rejects(read, { code: ERESTARTSYS });
  bench.wire.type("kept\r");
  assert.equal(await bench.read(), "kept\n");
});

Deno.test("VTIME ends a read after its time, which the timer server keeps", async () => {
  await using bench = await start(SCREEN);
  const termios = await bench.ioctl(TCGETS);
  const [LOCAL_MODES, ICANON, VTIME, VMIN] = [12, 2, 17 + 5, 17 + 6];
  termios[LOCAL_MODES]! &= ~ICANON;
  [termios[VTIME], termios[VMIN]] = [30, 0];
  await bench.ioctl(TCSETS, termios);
  assert.equal(await bench.read(), "");
  const { nanoseconds } = await bench.machine.connect(Timer, "timer").now();
  assert.equal(Math.floor(nanoseconds / 1e8), 30);
});

Deno.test("output appears exactly once although the server crashes", async () => {
  await using bench = await start();
  const lines = numberedLines(2000);
  for (let at = 0; at < lines.length; at += 400) {
    const writes = lines.slice(at, at + 400).map((line) => bench.write(line));
    await writes[at / 10];
    await Promise.all([bench.crash(), ...writes]);
  }
  await bench.client.drain();
  assert.equal(bench.wire.output, lines.join(""));
  assert.equal(bench.machine.stats().restarts, 5);
});

for (const [kind, farEnd] of [["script", {}], ["terminal", SCREEN]] as const) {
  Deno.test(`no input from a ${kind} is lost although the server crashes`, async () => {
    await using bench = await start(farEnd);
    const lines = numberedLines(2000);
    const waiting = bench.read();
    await bench.crash();
    bench.wire.type(lines.join(""));
    const got = [await waiting];
    while (!got.at(-1)!.endsWith(lines.at(-1)!)) {
      if (got.length % 600 === 0) await bench.crash();
      got.push(await bench.read());
    }
    assert.equal(got.join(""), lines.join(""));
    assert.equal(bench.machine.stats().restarts, 4);
  });
}

Deno.test("a call that is repeated with its id, even across a crash, acts once", async () => {
  await using bench = await start();
  bench.wire.type("first\nsecond\n");
  const ID = 2 ** 50;
  await bench.write("once\n", ID);
  assert.equal(await bench.read(ID + 1), "first\n");
  await bench.crash();
  await bench.write("once\n", ID);
  assert.equal(await bench.read(ID + 1), "first\n");
  assert.equal(await bench.read(), "second\n");
  await bench.client.drain();
  assert.equal(bench.wire.output, "once\n");
});
