// The exact arithmetic against the host's, where IEEE 754 fixes the answer, and Arm's own rules
// by example. The differential test covers the rest, where QEMU is installed.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as exact from "./arithmetic.ts";
import { convert, toFixed } from "./conversions.ts";
import { DOUBLE, HALF, SINGLE } from "./format.ts";
import { Fpcr, Fpsr, Rounding, type Status } from "./status.ts";

const bitsOf = (value: number) => new BigUint64Array(Float64Array.of(value).buffer)[0]!;
const doubleOf = (bits: bigint) => new Float64Array(BigUint64Array.of(bits).buffer)[0]!;
const singleOf = (bits: bigint) => new Float32Array(Uint32Array.of(Number(bits)).buffer)[0]!;
const halfOf = (bits: bigint) => new Float16Array(Uint16Array.of(Number(bits)).buffer)[0]!;
const fresh = (fpcr = 0): Status => ({ fpcr, fpsr: 0 });
const mode = (rounding: Rounding) => rounding << Fpcr.roundingShift;

const anyDouble = fc.oneof(fc.double(), fc.float(), fc.integer().map((n) => n / 1024));
const SETTINGS = { seed: 754, numRuns: 3000 };

/** The result, and the flags raised. */
function outcome(fpcr: number, operation: (status: Status) => bigint): [bigint, number] {
  const status = fresh(fpcr);
  return [operation(status), status.fpsr];
}

Deno.test("rounding to nearest gives the host's doubles", async () => {
  const property = fc.property(anyDouble, anyDouble, (a, b) => {
    const ours = (operation: exact.Binary) =>
      doubleOf(operation(fresh(), DOUBLE, bitsOf(a), bitsOf(b)));
    assert.deepEqual(
      [exact.add, exact.subtract, exact.multiply, exact.divide, exact.squareRoot].map(ours),
      [a + b, a - b, a * b, a / b, Math.sqrt(a)],
    );
    assert.deepEqual([exact.minimum, exact.maximum].map(ours), [Math.min(a, b), Math.max(a, b)]);
  });
  await fc.assert(property, SETTINGS);
});

Deno.test("narrowing gives the host's singles and halves", async () => {
  const property = fc.property(anyDouble, (a) => {
    assert.equal(
      singleOf(convert(fresh(), DOUBLE, SINGLE, bitsOf(a), Rounding.even)),
      Math.fround(a),
    );
    assert.equal(
      halfOf(convert(fresh(), DOUBLE, HALF, bitsOf(a), Rounding.even)),
      Math.f16round(a),
    );
  });
  await fc.assert(property, SETTINGS);
});

Deno.test("each rounding mode takes its side of one third", () => {
  const third = (rounding: Rounding, one: bigint) =>
    exact.divide(fresh(mode(rounding)), SINGLE, one, 0x40400000n);
  const modes = [Rounding.even, Rounding.up, Rounding.down, Rounding.zero];
  assert.deepEqual(
    modes.map((rounding) => [third(rounding, 0x3f800000n), third(rounding, 0xbf800000n)]),
    [
      [0x3eaaaaabn, 0xbeaaaaabn],
      [0x3eaaaaabn, 0xbeaaaaaan],
      [0x3eaaaaaan, 0xbeaaaaabn],
      [0x3eaaaaaan, 0xbeaaaaaan],
    ],
  );
});

Deno.test("a multiply-add rounds once", () => {
  const [a, b, c] = [bitsOf(1 + 2 ** -30), bitsOf(1 - 2 ** -30), bitsOf(-1)];
  const fused = outcome(0, (status) => exact.multiplyAdd(status, DOUBLE, a, b, c));
  assert.deepEqual(fused, [bitsOf(-(2 ** -60)), 0]);
});

Deno.test("a result is tiny if it is so before rounding", () => {
  const product = (status: Status) => exact.multiply(status, SINGLE, 0x00800000n, 0x3f7fffffn);
  assert.deepEqual(outcome(0, product), [0x00800000n, Fpsr.underflow | Fpsr.inexact]);
  assert.deepEqual(outcome(Fpcr.flushToZero, product), [0n, Fpsr.underflow]);
});

Deno.test("a signalling NaN wins over a quiet one, unless NaNs are all the default", () => {
  const sum = (status: Status) => exact.add(status, SINGLE, 0x7fc00001n, 0xff800002n);
  assert.deepEqual(outcome(0, sum), [0xffc00002n, Fpsr.invalid]);
  assert.deepEqual(outcome(Fpcr.defaultNaN, sum), [0x7fc00000n, Fpsr.invalid]);
});

Deno.test("a conversion that saturates is invalid and not inexact", () => {
  const word = { width: 32, signed: true, fractionBits: 0 };
  const truncate = (value: number) =>
    outcome(0, (status) => toFixed(status, DOUBLE, word, bitsOf(value), Rounding.zero));
  assert.deepEqual(truncate(2 ** 31 + 0.5), [0x7fffffffn, Fpsr.invalid]);
  assert.deepEqual(truncate(-(2 ** 31) - 0.5), [0x80000000n, Fpsr.inexact]);
  assert.deepEqual(truncate(NaN), [0n, Fpsr.invalid]);
});
