import assert from "node:assert/strict";
import {
  Pl011,
  UartControl as Control,
  UartFlag as Flag,
  UartInterrupt as Interrupt,
  UartRegister as Register,
} from "./pl011.ts";
import { MemoryWire } from "../../host/serial/memory_wire.ts";

const ON = Control.enable | Control.transmit | Control.receive | Control.requestToSend;

function bench(control = ON, wire = new MemoryWire()) {
  const line = { level: false };
  const uart = new Pl011((level) => line.level = level, wire);
  uart.write(Register.lineControl, 0x70);
  uart.write(Register.control, control);
  const readAll = () => {
    const characters = [];
    while (!(uart.read(Register.flags) & Flag.receiveEmpty)) characters.push(uart.read(0));
    return characters;
  };
  return { uart, wire, line, readAll };
}

Deno.test("reset values and identification are the manual's", () => {
  const uart = new Pl011(() => {}, new MemoryWire());
  assert.equal(uart.read(0x18) & 0xf8, 0x90);
  assert.deepEqual([0x2c, 0x30, 0x34, 0x38, 0x3c].map((at) => uart.read(at)), [0, 0x300, 18, 0, 0]);
  assert.deepEqual([0xfe0, 0xfe4, 0xfe8, 0xffc].map((at) => uart.read(at)), [17, 16, 0x34, 0xb1]);
  uart.write(0x24, ~0);
  uart.write(0x28, ~0);
  assert.deepEqual([uart.read(0x24), uart.read(0x28)], [0xffff, 0x3f]);
});

Deno.test("input beyond the FIFO waits at the far end, and the end is a break", () => {
  const { uart, wire, readAll } = bench();
  const bytes = Uint8Array.from({ length: 1000 }, (_, index) => index);
  wire.type(bytes);
  wire.end();
  assert.ok(uart.read(Register.flags) & Flag.receiveFull);
  assert.deepEqual(readAll(), [...bytes, 0x400]);
  assert.equal(uart.read(Register.receiveStatus), 0b100);
  assert.equal(uart.read(Register.rawInterrupts), Interrupt.break);
});

Deno.test("nothing arrives while RTS is low", () => {
  const { uart, wire, readAll } = bench(ON & ~Control.requestToSend);
  wire.type("a");
  assert.deepEqual(readAll(), []);
  uart.write(Register.control, ON);
  assert.deepEqual(readAll(), [0x61]);
});

Deno.test("receive interrupts: the timeout below the trigger level, the level at it", () => {
  const { uart, wire, line, readAll } = bench();
  wire.type("x".repeat(15));
  assert.deepEqual([uart.read(Register.rawInterrupts), line.level], [0x40, false]);
  uart.write(Register.interruptMask, Interrupt.receive);
  wire.type("x");
  assert.deepEqual([uart.read(Register.maskedInterrupts), line.level], [0x10, true]);
  uart.read(Register.data);
  assert.equal(line.level, false);
  readAll();
  assert.equal(uart.read(Register.rawInterrupts), 0);
});

Deno.test("without CTS the transmit FIFO fills, and it interrupts when it drains", () => {
  const wire = new MemoryWire();
  wire.clearToSend = false;
  const { uart, line } = bench(ON | Control.automaticCts, wire);
  uart.write(Register.interruptMask, Interrupt.transmit);
  for (let count = 0; count < 40; count++) uart.write(Register.data, 0x61);
  assert.equal(uart.read(Register.flags) & 0xa8, Flag.transmitFull | Flag.busy);
  assert.deepEqual([wire.output, line.level], ["", false]);
  wire.clearToSend = true;
  wire.type("!");
  assert.deepEqual([wire.output, line.level], ["a".repeat(32), true]);
  uart.write(Register.clearInterrupts, Interrupt.transmit);
  assert.equal(line.level, false);
});

Deno.test("loopback returns data and modem lines, and can overrun", () => {
  const { uart, wire, readAll } = bench(ON | Control.loopback | Control.out2);
  assert.equal(uart.read(Register.flags) & 0x107, Flag.ring | Flag.clearToSend);
  for (let byte = 0; byte < 33; byte++) uart.write(Register.data, byte);
  assert.equal(uart.read(Register.receiveStatus), 0b1000);
  assert.equal(readAll().length, 32);
  uart.write(Register.data, 7);
  assert.deepEqual([readAll(), wire.output], [[0x807], ""]);
  uart.write(Register.receiveStatus, 0);
  assert.equal(uart.read(Register.receiveStatus), 0);
});

Deno.test("without FIFOs it holds one character, of the programmed length", () => {
  const { uart, wire } = bench();
  uart.write(Register.lineControl, 0x40);
  wire.type(Uint8Array.of(0xff, 0xff));
  assert.ok(uart.read(Register.flags) & Flag.receiveFull);
  assert.equal(uart.read(Register.data), 0x7f);
});

Deno.test("a terminal raises DSR, and a new window size rings", () => {
  const { uart, wire } = bench(ON, new MemoryWire({ window: { rows: 24, columns: 80 } }));
  assert.ok(uart.read(Register.flags) & Flag.dataSetReady);
  wire.resize({ rows: 50, columns: 132 });
  assert.equal(uart.read(Register.rawInterrupts), Interrupt.ring);
  assert.equal(uart.read(Register.window), 50 << 16 | 132);
});
