import assert from "node:assert/strict";
import * as fc from "fast-check";
import { serialize } from "../../host/deno.ts";
import { readValue } from "./value_reader.ts";

const LIMIT = 16 << 20;
const copy = (value: unknown) => readValue(serialize(value), LIMIT).value;

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
  withNullPrototype: true,
  stringUnit: "binary",
});

Deno.test("a value is rebuilt as structuredClone rebuilds it", () => {
  fc.assert(
    fc.property(anything, (value) => assert.deepEqual(copy(value), structuredClone(value))),
    { seed: 14, numRuns: 500 },
  );
  const buffer = new ArrayBuffer(16, { maxByteLength: 32 });
  const rare = [
    [/a\//dgimsuy, /[\p{L}--a]/v, "\ud800", -(2n ** 200n), 0n, -0, 2 ** 31, -(2 ** 31)],
    [new DataView(buffer, 2, 4), new Float16Array(buffer, 4), new BigInt64Array([-1n])],
    Object.assign([1, 2], { extra: "é€" }),
    JSON.parse(`{ "__proto__": { "toString": 1 }, "7": 7 }`),
    [new RangeError("far", { cause: new Map([[1, "€"]]) }), new Error(), new Error("€")],
  ];
  for (const value of rare) assert.deepEqual(copy(value), structuredClone(value));
  const error = new TypeError("mine");
  assert.equal((copy(error) as Error).stack, error.stack);
});

Deno.test("what was shared or circular still is", () => {
  const bytes = new Uint8Array(4);
  const error = new Error("again");
  const value: unknown[] = [/x/, bytes, new Int16Array(bytes.buffer, 2), error, bytes, error];
  value.push(value);
  error.cause = error;
  const [, first, second, copied, again, same, all] = copy(value) as never[];
  assert.equal((first! as Uint8Array).buffer, (second! as Int16Array).buffer);
  assert.equal(again, first);
  assert.equal(same, copied);
  assert.equal((copied! as Error).cause, copied);
  assert.equal(all![6], all);
});

Deno.test("a few bytes cannot ask for much memory", () => {
  const holes: unknown[] = [];
  holes[30e6] = 1;
  assert.ok(serialize(holes).length < 30);
  assert.throws(() => copy(holes), /too much memory/);
  assert.throws(() => copy(new ArrayBuffer(0, { maxByteLength: 2 ** 30 })), /too much memory/);
});

Deno.test("damaged bytes give a value or an error, within the limit", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  let refused = 0;
  fc.assert(
    fc.property(anything, damage, (value, changes) => {
      const bytes = serialize(value);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      let size = 0;
      try {
        ({ size } = readValue(bytes, LIMIT));
      } catch {
        refused++;
      }
      assert.ok(size <= LIMIT);
    }),
    { seed: 14, numRuns: 500 },
  );
  assert.ok(refused > 100);
  const whole = serialize({ list: [1, "two", new Set([3n])] });
  for (let length = 0; length < whole.length; length++) {
    assert.throws(() => readValue(whole.subarray(0, length), LIMIT), /not a serialized value/);
  }
});
