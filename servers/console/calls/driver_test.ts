import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { Pl011 } from "../../../hw/devices/pl011.ts";
import { MemoryWire, type MemoryWireOptions } from "../../../host/serial/memory_wire.ts";
import { UartDma } from "../../../hw/devices/uart_dma.ts";
import { Errno } from "../../../libsos/abi/errno.ts";
import {
  decodeTermios,
  encodeTermios,
  Ioctl,
  Key,
  LocalMode,
  type Termios,
} from "../../../libsos/linux/termios.ts";
import { CONSOLE_RETAINED_BYTES } from "../../../libsos/protocol/console.ts";
import { FakeCaller } from "../../../tests/support/fake_caller.ts";
import { Driver } from "./driver.ts";

const SCREEN = { window: { rows: 24, columns: 80 } };

/** The driver on the real UART. `hazard` runs before and after each access to the hardware. */
class Bench {
  wire: MemoryWire;
  signals: number[][] = [];
  timers = new Map<() => void, number>();
  hazard = () => {};
  driver!: Driver;
  #uart: Pl011;
  #level = false;
  #retained = new Uint8Array(CONSOLE_RETAINED_BYTES);

  constructor(options: MemoryWireOptions = SCREEN) {
    this.wire = new MemoryWire(options);
    this.#uart = new Pl011((level) => this.#level = level, this.wire);
    this.start();
  }

  start() {
    const access = <Result>(action: () => Result) => {
      this.hazard();
      const result = action();
      this.hazard();
      return result;
    };
    this.driver = new Driver({
      registers: {
        read: ({ offset }) => access(() => ({ value: this.#uart.read(offset) })),
        write: ({ offset, value }) => access(() => this.#uart.write(offset, value)),
      },
      dma: { transfer: (request) => access(() => new UartDma(this.#uart).transfer(request)) },
      retained: this.#retained,
      signal: (...signal) => this.signals.push(signal),
      after: (nanoseconds, action) => {
        this.timers.set(action, nanoseconds);
        return () => this.timers.delete(action);
      },
    });
  }

  interrupts() {
    while (this.#level) this.driver.interrupt();
  }

  type(text: string) {
    this.wire.type(text);
    this.interrupts();
  }

  async call(name: keyof Driver["handlers"], request: object, caller = new FakeCaller()) {
    const reply = this.driver.handlers[name](request as never, caller);
    this.interrupts();
    return await reply as { data: Uint8Array; result: Uint8Array };
  }

  async read(length = 800, wait = true, caller = new FakeCaller()) {
    return Buffer.from((await this.call("read", { id: 0, length, wait }, caller)).data).toString();
  }

  write(text: string, { id = 0, offset = 0, wait = true } = {}) {
    return this.call("write", { id, offset, data: Buffer.from(text), wait });
  }

  async ioctl(request: number, argument: Uint8Array = new Uint8Array()) {
    return (await this.call("ioctl", { request, argument })).result;
  }

  async change(edit: (modes: Termios) => void) {
    const modes = decodeTermios(await this.ioctl(Ioctl.TCGETS));
    edit(modes);
    await this.ioctl(Ioctl.TCSETS, encodeTermios(modes));
  }

  raw(least = 1, time = 0) {
    return this.change((modes) => {
      modes.local &= ~(LocalMode.ICANON | LocalMode.ECHO);
      modes.keys[Key.VMIN] = least;
      modes.keys[Key.VTIME] = time;
    });
  }

  nothingToRead() {
    return assert.rejects(this.read(800, false), { code: Errno.EAGAIN });
  }
}

/** What is typed, the echo, and the reads, as a Linux pseudo-terminal with IUTF8 gives them. */
const LINUX: [string, string, string[]][] = [
  ["ab\rc\r", "ab\r\nc\r\n", ["ab\n", "c\n"]],
  ["aé\x7f\x7f\x7fb\r", "aé\b \b\b \bb\r\n", ["b\n"]],
  ["one two.\x17x\r", "one two.\b \b\b \b\b \b\b \bx\r\n", ["one x\n"]],
  ["a\x01\x15b\r", "a^A\b \b\b \b\b \bb\r\n", ["b\n"]],
  ["abc\t\x7f\r", "abc\t\b\b\b\b\b\r\n", ["abc\n"]],
  ["ab\x04\x04", "ab", ["ab", ""]],
  ["\x16\x03\x16\x04\r", "^\b^C^\b^D\r\n", ["\x03\x04\n"]],
  ["ab\x12\r", "ab^R\r\nab\r\n", ["ab\n"]],
];

Deno.test("canonical mode edits and echoes as Linux does", async () => {
  for (const [typed, echo, reads] of LINUX) {
    const bench = new Bench();
    bench.type(typed);
    assert.equal(bench.wire.output, echo);
    for (const expected of reads) assert.equal(await bench.read(), expected);
    await bench.nothingToRead();
  }
});

Deno.test("signal keys flush the input and reach the foreground group", async () => {
  const bench = new Bench();
  await bench.ioctl(Ioctl.TIOCSPGRP, Uint8Array.of(9, 0, 0, 0));
  bench.type("lost\r\x03\x1c\x1a");
  await bench.nothingToRead();
  bench.type("x".repeat(10_000));
  bench.type("\x03");
  bench.wire.resize({ rows: 30, columns: 100 });
  bench.interrupts();
  assert.deepEqual(bench.signals, [[9, 2], [9, 3], [9, 20], [9, 2], [9, 28]]);
  assert.deepEqual([...await bench.ioctl(Ioctl.TIOCGWINSZ)], [30, 0, 100, 0, 0, 0, 0, 0]);
});

Deno.test("a paste far beyond every buffer loses nothing, even in one line", async () => {
  const bench = new Bench();
  const text = "0123456789".repeat(20_000) + "\n";
  bench.type(text);
  let read = "";
  while (read.length < text.length) read += await bench.read();
  assert.equal(read, text);
});

Deno.test("input typed ahead survives a change of mode", async () => {
  const bench = new Bench();
  await bench.raw();
  bench.type("ab\rc\r\x04");
  assert.equal(await bench.read(1), "a");
  await bench.change((modes) => modes.local |= LocalMode.ICANON);
  assert.deepEqual([await bench.read(), await bench.read(), await bench.read()], [
    "b\n",
    "c\n",
    "",
  ]);
});

Deno.test("VMIN and VTIME", async () => {
  const bench = new Bench();
  await bench.raw(0, 0);
  assert.equal(await bench.read(), "");
  await bench.raw(0, 5);
  const timed = bench.read();
  assert.deepEqual([...bench.timers.values()], [5e8]);
  [...bench.timers.keys()][0]!();
  assert.equal(await timed, "");
  await bench.raw(3, 1);
  const counted = bench.read();
  assert.equal(bench.timers.size, 0);
  bench.type("a");
  bench.type("b");
  assert.equal(bench.timers.size, 1);
  bench.type("c");
  assert.deepEqual([await counted, bench.timers.size], ["abc", 0]);
});

Deno.test("an explicit reader gets keys as they come, unechoed, with CR as LF", async () => {
  const bench = new Bench();
  await bench.call("setExplicitReader", { open: true });
  const first = bench.read();
  bench.type("a");
  bench.type("\x7f\r");
  assert.deepEqual([await first, await bench.read(), bench.wire.output], ["a", "\x7f\n", ""]);
});

Deno.test("readers are served in order, and a cancelled one takes nothing", async () => {
  const bench = new Bench();
  const caller = new FakeCaller();
  const [cancelled, ...others] = [bench.read(9, true, caller), bench.read(), bench.read()];
  const poll = bench.call("poll", { readable: true, writable: false, wait: true });
  caller.cancel();
  await assert.rejects(cancelled!, { code: 512 });
  bench.type("1\r2\r3\r");
  assert.deepEqual(await Promise.all(others), ["1\n", "2\n"]);
  assert.deepEqual(await poll, { readable: true, writable: true });
});

Deno.test("Ctrl-S and a low CTS hold output back, and none is lost", async () => {
  const bench = new Bench();
  const piece = "x".repeat(512);
  bench.type("\x13");
  for (let count = 0; count < 32; count++) await bench.write(piece);
  await assert.rejects(bench.write(piece, { wait: false }), { code: Errno.EAGAIN });
  const last = bench.write("\n");
  bench.wire.clearToSend = false;
  bench.type("\x11");
  const drained = bench.call("drain", {});
  assert.equal(bench.wire.output, "");
  bench.wire.clearToSend = true;
  bench.type("\x11");
  await Promise.all([last, drained]);
  assert.equal(bench.wire.output, piece.repeat(32) + "\r\n");
});

Deno.test("a script is no terminal: bytes pass as they are, a line a read, then the end", async () => {
  const bench = new Bench({});
  bench.type("a\x03\x7f\r\n\x04b");
  bench.wire.end();
  await assert.rejects(bench.ioctl(Ioctl.TCGETS), { code: Errno.ENOTTY });
  for (const line of ["a\x03\x7f\r\n", "\x04b", "", ""]) assert.equal(await bench.read(), line);
  await bench.write("\n");
  assert.deepEqual([bench.wire.output, bench.signals], ["\n", []]);
});

Deno.test("a script is asked for more only while a reader goes without", async () => {
  const bench = new Bench({});
  let requests = 0;
  bench.wire.request = () => requests++;
  await bench.write("hello");
  assert.equal(requests, 0);
  const line = bench.read();
  bench.type("ls\n");
  assert.deepEqual([await line, requests], ["ls\n", 1]);
});

Deno.test("crashes at any hardware access lose and repeat no byte", async () => {
  for (const options of [{}, SCREEN]) {
    const bench = new Bench(options);
    if (options === SCREEN) await bench.change((modes) => modes.local &= ~LocalMode.ECHO);
    const dice = await fc.sample(fc.noBias(fc.nat(19)), { seed: 3, numRuns: 1009 });
    let [throws, crashes] = [0, 0];
    bench.hazard = () => {
      if (dice[throws++ % dice.length] === 0) throw crashes++, "crash";
    };
    const persist = async (name: "read" | "write", request: object) => {
      const { serial } = new FakeCaller();
      for (let crashed = false;; crashed = true) {
        try {
          if (crashed) bench.start();
          return await bench.call(name, request, new FakeCaller(serial));
        } catch (error) {
          if (error !== "crash") throw error;
        }
      }
    };
    let text = "";
    for (let line = 0; line < 1000; line++) {
      bench.wire.type(`line ${line}\n`);
      text += `line ${line}\n`;
      const { data } = await persist("read", { id: 0, length: 99, wait: true });
      await persist("write", { id: 0, offset: 0, data, wait: true });
    }
    assert.equal(bench.wire.output.replaceAll("\r", ""), text);
    assert.ok(crashes > 200, `only ${crashes} crashes`);
  }
});

Deno.test("a write that its sender repeats from the start is printed once", async () => {
  const bench = new Bench({});
  await bench.write("abc", { id: 1e9 });
  await bench.write("ab", { id: 1e9 });
  await bench.write("cde", { id: 1e9, offset: 2 });
  assert.equal(bench.wire.output, "abcde");
});
