import assert from "node:assert/strict";
import * as fc from "fast-check";
import { INODE_LIMIT, InodeNumbers } from "./inode_numbers.ts";

/** Numbers that differ only where a double, or a cut to 32, 44 or 47 bits, would lose it. */
const inode = fc.tuple(
  fc.bigInt(0n, 3n),
  fc.constantFrom(0n, 32n, 44n, 47n, 53n, 62n),
  fc.bigInt(0n, 3n),
)
  .map(([high, shift, low]) => high << shift | low);
const file = fc.tuple(fc.constantFrom(0n, 1n, 2n ** 63n), inode);

Deno.test("two files get one number only if they are one file", () => {
  fc.assert(
    fc.property(fc.array(file, { minLength: 50 }), (files) => {
      const numbers = new InodeNumbers();
      const given = files.map(([device, inode]) => numbers.of(device, inode));
      assert.equal(new Set(given).size, new Set(files.map(String)).size);
      assert.deepEqual(files.map(([device, inode]) => numbers.of(device, inode)), given);
    }),
    { seed: 1 },
  );
});

Deno.test("scattered numbers stay apart and in range, and come back from their rows", () => {
  const rows: string[] = [];
  const numbers = new InodeNumbers([], (row) => rows.push(row));
  const scattered = Array.from({ length: 10_000 }, (_, index) => BigInt(index) << 50n | 7n);
  const given = scattered.map((inode) => numbers.of(0n, inode));
  assert.equal(given[0], 7);
  assert.equal(new Set(given).size, given.length);
  assert(Math.max(...given) < INODE_LIMIT);
  const restored = new InodeNumbers(rows);
  assert.deepEqual(
    scattered.toReversed().map((inode) => restored.of(0n, inode)),
    given.toReversed(),
  );
});
