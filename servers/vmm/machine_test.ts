// @ts-nocheck: a test, written without types
// The guest's machine with no kernel under it: the test plays the processors, by making their exits.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Errno } from "../../libsos/abi/errno.ts";
import { command } from "../../tests/support/cli.ts";
import { FakeCaller } from "../../tests/support/fake_caller.ts";
import { needs } from "../../tests/support/tools.ts";
import { imageOf } from "../../tests/vm/images.ts";
import { RAM, Rig } from "../../tests/vm/rig.ts";
import { guestHandlers } from "./calls/guest.ts";

const [GICD, GICC, UART, RTC] = [0x0800_0000, 0x0801_0000, 0x0900_0000, 0x0901_0000];
const text = (bytes) => new TextDecoder().decode(bytes);

function enableInterrupt(rig, irq, processor = 0) {
  rig.store(GICD, 1);
  rig.store(GICD + 0x100 + 4 * (irq >> 5), 2 ** (irq & 31), { processor });
  rig.store(GICC + 4, 0xf0, { processor });
  rig.store(GICC, 1, { processor });
}

Deno.test("the kernel, the tree and the initramfs are placed as booting.rst asks", () => {
  const kernel = imageOf(Uint8Array.of(1, 2, 3, 4), { textOffset: 0x80000, imageSize: 0x210000 });
  const initrd = Uint8Array.from({ length: 5000 }, (_, at) => at % 251);
  const rig = new Rig({ kernel, initrd });
  const { entry, argument } = rig.processors[0];
  assert.equal(entry, RAM + 0x80000);
  assert.deepEqual(rig.ram.slice(0x80000, 0x80000 + kernel.length), kernel);
  assert.ok(Number(argument) >= entry + 0x210000 && Number(argument) % 8 === 0);
  const tree = Buffer.from(rig.ram.subarray(Number(argument) - RAM));
  assert.equal(tree.readUint32BE(0), 0xd00dfeed);
  assert.ok(tree.indexOf(initrd) >= tree.readUint32BE(4));
  assert.deepEqual(rig.processors.map(({ running }) => running), [true, false]);
});

Deno.test("dtc reads the tree with no warning, and finds the board", needs("dtc"), async () => {
  const rig = new Rig({ append: "quiet -- échø", initrd: new Uint8Array(7), disk: true });
  const start = Number(rig.processors[0].argument) - RAM;
  const stdin = rig.ram.slice(start, start + Buffer.from(rig.ram).readUint32BE(start + 4));
  const { status, stdout, stderr } = await command(["dtc", "-I", "dtb", "-O", "dts"], { stdin });
  // In a blob, dtc cannot tell a handle from a number.
  assert.deepEqual(stderr.split("\n").filter((line) => !/^$|not a phandle ref/.test(line)), []);
  assert.equal(status, 0);
  // The addresses and interrupt numbers are those in QEMU's own tree for `virt`.
  for (
    const expected of [
      "reg = <0x00 0x40000000 0x00 0x800000>",
      "reg = <0x00 0x8000000 0x00 0x10000 0x00 0x8010000 0x00 0x10000>",
      "reg = <0x00 0x9000000 0x00 0x1000>;\n\t\tinterrupts = <0x00 0x01 0x04>",
      "reg = <0x00 0xa000200 0x00 0x200>;\n\t\tinterrupts = <0x00 0x11 0x04>",
      "interrupts = <0x01 0x0d 0x304 0x01 0x0e 0x304 0x01 0x0b 0x304 0x01 0x0a 0x304>",
      "cpu@1 {",
    ]
  ) assert.ok(stdout.includes(expected), expected);
  assert.ok(Buffer.from(stdin).includes("quiet -- échø\0"));
});

Deno.test("PSCI starts and stops processors, with the specification's results", () => {
  const rig = new Rig();
  const [VERSION, OFF, ON, INFO, FEATURES] = [
    0x84000000,
    0x84000002,
    0xc4000003,
    0xc4000004,
    0x8400000a,
  ];
  assert.equal(rig.call([VERSION]), 0x10000);
  assert.deepEqual([ON, OFF, 0x80000000, 0xc4000008].map((id) => rig.call([FEATURES, id])), [
    0,
    0,
    -1,
    -1,
  ]);
  assert.equal(rig.call([0x86000000]), -1);
  assert.equal(rig.call([INFO, 1]), 1);
  assert.equal(rig.call([INFO, 2]), -2);
  assert.equal(rig.call([ON, 2, RAM]), -2);
  assert.equal(rig.call([ON, 1, UART]), -9);
  assert.equal(rig.call([ON, 1, RAM + 8, 2n ** 63n]), 0);
  assert.deepEqual(rig.processors[1], {
    running: true,
    entry: RAM + 8,
    argument: 2n ** 63n,
    irq: false,
  });
  assert.equal(rig.call([ON, 1, RAM]), -4);
  assert.equal(rig.call([INFO, 1]), 0);
  rig.call([OFF], 1);
  assert.deepEqual([rig.processors[1].running, rig.machine.state], [false, "running"]);
  // The 32-bit form of a call ignores the upper halves of its registers.
  assert.equal(rig.call([0x84000003, 2n ** 32n + 1n, RAM]), 0);
  rig.call([0x84000008]);
  assert.equal(rig.machine.state, "off");
  assert.deepEqual(rig.processors.map(({ running }) => running), [false, false]);
});

Deno.test("a guest that can never run again is stopped, with the cause", () => {
  const alone = new Rig();
  alone.call([0x84000002]);
  assert.deepEqual([alone.machine.state, alone.log], ["stopped", [
    "stopped: it turned its last processor off",
  ]]);
  const lost = new Rig();
  for (let tries = 0; tries < 1000 && lost.machine.state === "running"; tries++) {
    lost.exits.unmapped({ timer: false, address: 0x200, access: "execute" }, { badge: 1 });
  }
  assert.match(lost.log.join(), /processor 0 keeps fetching code from 0x200/);
});

Deno.test("a software interrupt raises the other processor's line until it is taken", () => {
  const rig = new Rig();
  enableInterrupt(rig, 3, 1);
  rig.store(GICD + 0xf00, 2 << 16 | 3);
  assert.deepEqual(rig.processors.map(({ irq }) => irq), [false, true]);
  assert.equal(rig.load(GICC + 0xc, { processor: 1 }), 3);
  assert.equal(rig.processors[1].irq, false);
});

Deno.test("the timer's line is taken from every exit", () => {
  const rig = new Rig();
  enableInterrupt(rig, 27);
  assert.deepEqual(rig.exits.timer({ timer: true }, { badge: 1 }), { irq: true });
  assert.equal(rig.load(GICC + 0xc, { timer: false }), 1023);
});

Deno.test("a byte of ITARGETSR moves one interrupt, and leaves its neighbours", () => {
  const rig = new Rig();
  rig.store(GICD + 0x820, 0x01010101);
  rig.store(GICD + 0x821, 2, { size: 1 });
  assert.equal(rig.load(GICD + 0x820), 0x01010201);
  assert.equal(rig.load(GICD + 0x821, { size: 1 }), 2);
});

Deno.test("the console is typed at and read through the protocol", async () => {
  const rig = new Rig();
  const guest = guestHandlers(rig.machine);
  enableInterrupt(rig, 33);
  rig.store(GICD + 0x821, 1, { size: 1 });
  guest.write({ data: new TextEncoder().encode("hi") });
  assert.equal(rig.processors[0].irq, false);
  for (const [register, value] of [[0x2c, 0x70], [0x38, 0x50], [0x30, 0xb01]]) {
    rig.store(UART + register, value, { size: 2 });
  }
  assert.equal(rig.processors[0].irq, true);
  const line = guest.read({ wait: true }, new FakeCaller());
  for (const byte of [rig.load(UART), rig.load(UART), 10]) rig.store(UART, byte, { size: 1 });
  assert.equal(text((await line).data), "hi\n");

  const caller = new FakeCaller();
  const cancelled = guest.read({ wait: true }, caller);
  caller.cancel();
  await assert.rejects(cancelled, { code: Errno.EINTR });
  assert.throws(() => {
    for (let sent = 0; sent < 100; sent++) guest.write({ data: new Uint8Array(896) });
  }, { code: Errno.EAGAIN });
  const ended = guest.status({ wait: true }, new FakeCaller());
  rig.call([0x84000009]);
  assert.equal((await ended).state, "reset");
});

Deno.test("the clock tells the machine's date, and can be set", () => {
  const rig = new Rig();
  rig.now = 61.5e9;
  assert.equal(rig.load(RTC), Date.UTC(2025, 0, 1, 0, 1, 1) / 1000);
  rig.store(RTC + 8, 1000);
  rig.now += 5e9;
  assert.equal(rig.load(RTC), 1005);
});

Deno.test("an access to nothing, or of the wrong shape, is an external abort", () => {
  const rig = new Rig();
  assert.equal(rig.load(0x1000), undefined);
  assert.equal(rig.load(UART, { size: 8 }), undefined);
  assert.equal(rig.load(UART + 2), undefined);
  assert.equal(rig.store(0x0a00_0200, 1), false);
});

Deno.test("only the guest's processors may make exits", () => {
  const { exits } = new Rig();
  for (const badge of [0, 3, 2 ** 40]) {
    assert.throws(() => exits.timer({ timer: true }, { badge }), { code: Errno.EPERM });
  }
});

Deno.test("no rubbish in any register crashes the monitor", () => {
  const access = fc.record({
    base: fc.constantFrom(GICD, GICC, UART, RTC, 0x0a00_0000, 0x0a00_0200),
    offset: fc.oneof(fc.nat(0x40).map((word) => 4 * word), fc.nat(0x1100)),
    size: fc.constantFrom(4, 4, 4, 1, 2, 8),
    value: fc.option(fc.oneof(fc.nat(16), fc.integer({ min: 0, max: 2 ** 32 - 1 })), { freq: 3 }),
    processor: fc.nat(1),
  });
  const property = fc.property(fc.array(access, { minLength: 200, maxLength: 400 }), (accesses) => {
    const rig = new Rig({ disk: true });
    for (const { base, offset, value, ...how } of accesses) {
      if (value !== null) rig.store(base + offset, value % 2 ** (8 * how.size), how);
      else assert.ok((rig.load(base + offset, how) ?? 0) >= 0);
    }
    assert.equal(rig.machine.state, "running");
  });
  fc.assert(property, { seed: 18, numRuns: 40 });
});
