// @ts-nocheck: a test, written without types
// The virtio devices, driven through their registers as the specification tells a driver to.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import { RAM, Rig } from "../../../../tests/vm/rig.ts";

const [ENTROPY, BLOCK] = [0x0a00_0000, 0x0a00_0200];
/** Offsets in RAM. */
const [TABLE, AVAILABLE, USED, HEADER, STATUS, DATA] = [0, 1, 2, 3, 4, 5].map((page) =>
  0x400000 + page * 4096
);
const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
const [IN, OUT, FLUSH, GET_ID] = [0, 1, 4, 8];
const NEEDS_RESET = 64;

class Driver {
  constructor(base, { features = 1 << 9, ...options } = {}) {
    this.rig = new Rig({ disk: true, ...options });
    this.ram = Buffer.from(this.rig.ram.buffer);
    this.read = (offset) => this.rig.load(base + offset);
    this.write = (offset, value) => this.rig.store(base + offset, value);
    this.features = base === BLOCK ? features : 0;
    this.start();
  }

  start({ size = 8, table = RAM + TABLE } = {}) {
    this.ram.fill(0, TABLE, HEADER);
    const steps = [
      [[0x70, 0], [0x70, 3], [0x24, 0], [0x20, this.features], [0x24, 1], [0x20, 1], [0x70, 11]],
      [[0x38, size], [0x80, table], [0x90, RAM + AVAILABLE], [0xa0, RAM + USED], [0x44, 1]],
      [[0x70, 15]],
    ];
    for (const [offset, value] of steps.flat()) this.write(offset, value);
  }

  /** Each descriptor is [offset in RAM, length, flags, next]. */
  submit(descriptors, { head = 0, advance = 1 } = {}) {
    descriptors.forEach(([offset, length, flags, next], index) => {
      const at = TABLE + 16 * index;
      this.ram.writeBigUint64LE(BigInt.asUintN(64, BigInt(RAM) + BigInt(offset)), at);
      this.ram.writeUint32LE(length, at + 8);
      this.ram.writeUint16LE(flags, at + 12);
      this.ram.writeUint16LE(next ?? index + 1, at + 14);
    });
    const count = this.ram.readUint16LE(AVAILABLE + 2);
    this.ram.writeUint16LE(head, AVAILABLE + 4 + 2 * (count % 8));
    this.ram.writeUint16LE((count + advance) & 0xffff, AVAILABLE + 2);
    this.write(0x50, 0);
  }

  /** A block request. Returns its status. */
  request(type, sector, parts = []) {
    this.ram.writeUint32LE(type, HEADER);
    this.ram.writeBigUint64LE(BigInt(sector), HEADER + 8);
    this.ram[STATUS] = 0xff;
    const data = parts.map((part) => [...part, NEXT | (type === OUT ? 0 : WRITE)]);
    this.submit([[HEADER, 16, NEXT], ...data, [STATUS, 1, WRITE]]);
    return this.ram[STATUS];
  }

  get used() {
    const count = this.ram.readUint16LE(USED + 2);
    return { count, written: this.ram.readUint32LE(USED + 4 + 8 * ((count + 7) % 8) + 4) };
  }
}

Deno.test("a device says what it is, and refuses features that it lacks", () => {
  const { read } = new Driver(BLOCK);
  assert.deepEqual([0, 4, 8, 0x70, 0x100, 0x104].map(read), [0x74726976, 2, 2, 15, 128, 0]);
  assert.equal(new Driver(BLOCK, { features: 1 << 28 }).read(0x70) & 8, 0);
});

Deno.test("what is written from scattered buffers is read back into others", () => {
  const driver = new Driver(BLOCK);
  const { ram, rig } = driver;
  const data = Uint8Array.from({ length: 3072 }, (_, at) => at % 253);
  ram.set(data.subarray(0, 700), DATA + 5000);
  ram.set(data.subarray(700), DATA);
  assert.equal(driver.request(OUT, 122, [[DATA + 5000, 700], [DATA, 2372]]), 0);
  assert.deepEqual(rig.disk.slice(122 * 512), data);
  assert.equal(driver.read(0x60), 1);
  driver.write(0x64, 1);
  assert.equal(driver.read(0x60), 0);

  ram.writeUint16LE(1, AVAILABLE); // No interrupts, please.
  assert.equal(driver.request(IN, 122, [[DATA + 8192, 1], [DATA + 8193, 3071]]), 0);
  assert.deepEqual(rig.ram.slice(DATA + 8192, DATA + 8192 + 3072), data);
  assert.deepEqual([driver.used, driver.read(0x60)], [{ count: 2, written: 3073 }, 0]);
});

Deno.test("a write is flushed when the driver asks, or at once if it cannot ask", () => {
  const asking = new Driver(BLOCK);
  asking.request(OUT, 0, [[DATA, 512]]);
  assert.equal(asking.rig.flushes, 0);
  assert.deepEqual([asking.request(FLUSH, 0), asking.rig.flushes], [0, 1]);
  const trusting = new Driver(BLOCK, { features: 0 });
  trusting.request(OUT, 0, [[DATA, 512]]);
  assert.equal(trusting.rig.flushes, 1);
});

Deno.test("a request that cannot be met gets its status, and the disk is unchanged", () => {
  const driver = new Driver(BLOCK);
  driver.ram.fill(1, DATA, DATA + 1024);
  assert.equal(driver.request(OUT, 127, [[DATA, 1024]]), 1);
  assert.equal(driver.request(OUT, 2n ** 64n - 1n, [[DATA, 512]]), 1);
  assert.equal(driver.request(OUT, 0, [[DATA, 100]]), 1);
  assert.equal(driver.request(99, 0), 2);
  assert.equal(driver.request(GET_ID, 0, [[DATA, 20]]), 0);
  assert.ok(driver.rig.disk.every((byte) => byte === 0));
  assert.equal(new Driver(BLOCK, { readOnly: true }).request(OUT, 0, [[DATA, 512]]), 1);
  driver.rig.diskError = new Failure(Errno.ENOSPC, "no room");
  assert.deepEqual([0, 1].map((sector) => driver.request(OUT, sector, [[DATA, 512]])), [1, 1]);
  assert.deepEqual(driver.rig.log, ["its disk failed on the host: no room"]);
});

Deno.test("the counts of the rings wrap around", () => {
  const driver = new Driver(ENTROPY);
  for (let count = 0; count < 0x10003; count++) driver.submit([[DATA, 4, WRITE]]);
  assert.deepEqual([driver.used, driver.read(0x70)], [{ count: 3, written: 4 }, 15]);
});

Deno.test("the entropy device fills a buffer, up to a page", () => {
  const driver = new Driver(ENTROPY);
  driver.submit([[DATA, 1 << 20, WRITE]]);
  assert.equal(driver.used.written, 4096);
  assert.equal(driver.ram.indexOf(0, DATA), DATA + 4096);
});

const BROKEN = {
  "is a loop": (driver) => driver.submit([[HEADER, 16, NEXT, 0]]),
  "beyond the queue's end": (driver) => driver.submit([], { head: 8 }),
  "a buffer lies outside RAM": (driver) => driver.submit([[0x7fffff, 2, WRITE]]),
  "is indirect": (driver) => driver.submit([[DATA, 16, INDIRECT]]),
  "follows a buffer to write": (driver) => driver.submit([[DATA, 1, WRITE | NEXT], [DATA, 16, 0]]),
  "no room for its status": (driver) => driver.submit([[HEADER, 16, 0]]),
  "too short": (driver) => driver.submit([[HEADER, 15, NEXT], [STATUS, 1, WRITE]]),
  "more requests are offered": (driver) => driver.submit([], { advance: 9 }),
  "not a power of two": (driver) => (driver.start({ size: 0 }), driver.submit([])),
  "the queue lies outside RAM": (driver) => (driver.start({ table: BLOCK }), driver.submit([])),
};

Deno.test("a driver that breaks a rule stops the device until it resets it", () => {
  for (const [cause, misuse] of Object.entries(BROKEN)) {
    const driver = new Driver(BLOCK);
    misuse(driver);
    assert.deepEqual([driver.read(0x70) & NEEDS_RESET, driver.read(0x60)], [NEEDS_RESET, 2], cause);
    assert.equal(driver.request(FLUSH, 0), 0xff);
    driver.start();
    assert.equal(driver.request(FLUSH, 0), 0);
    misuse(driver);
    assert.equal(driver.rig.log.length, 1);
    assert.match(driver.rig.log[0], new RegExp(cause));
  }
});

Deno.test("any chain is served or refused, and nothing out of range is touched", () => {
  const driver = new Driver(BLOCK);
  const descriptor = fc.tuple(
    fc.oneof(fc.constant(HEADER), fc.integer({ min: DATA, max: 0x800010 }), fc.bigInt()),
    fc.oneof(fc.constantFrom(0, 1, 16, 512, 513, 2 ** 32 - 1), fc.nat(2000)),
    fc.constantFrom(NEXT, NEXT, NEXT | WRITE, WRITE, WRITE, 0, 0xffff),
    fc.option(fc.nat(9), { freq: 2 }),
  );
  const chain = fc.array(descriptor, { maxLength: 4 });
  const outcomes = new Set();
  const property = fc.property(chain, fc.nat(1), fc.nat(130), (descriptors, type, sector) => {
    driver.start();
    driver.ram.writeUint32LE(type, HEADER);
    driver.ram.writeBigUint64LE(BigInt(sector), HEADER + 8);
    driver.submit([[HEADER, 16, NEXT], ...descriptors]);
    const refused = (driver.read(0x70) & NEEDS_RESET) !== 0;
    assert.equal(driver.used.count, refused ? 0 : 1);
    outcomes.add(refused);
  });
  fc.assert(property, { seed: 18, numRuns: 1500 });
  assert.equal(outcomes.size, 2);
});
