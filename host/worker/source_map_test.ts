import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decodeMappings, encodeMappings, findSegment } from "./source_map.ts";

Deno.test("mappings decode as relative base-64 VLQ numbers", () => {
  // "gB" is 16, "D" is -1, and a segment of one number names no source.
  assert.deepEqual(decodeMappings("AAAA,gBACgB;;C,EADD"), [
    [
      { column: 0, source: 0, sourceLine: 0, sourceColumn: 0 },
      { column: 16, source: 0, sourceLine: 1, sourceColumn: 16 },
    ],
    [],
    [{ column: 3, source: 0, sourceLine: 0, sourceColumn: 15 }],
  ]);
});

Deno.test("encoding and decoding are inverse", async () => {
  const number = fc.nat(2 ** 24);
  const segment = fc.tuple(number, number, number, number).map((
    [column, source, sourceLine, sourceColumn],
  ) => ({ column, source, sourceLine, sourceColumn }));
  await fc.assert(
    fc.property(fc.array(fc.array(segment), { minLength: 1 }), (lines) => {
      assert.deepEqual(decodeMappings(encodeMappings(lines)), lines);
    }),
    { seed: 1 },
  );
});

Deno.test("a position belongs to the last segment that starts at or before it", () => {
  const lines = decodeMappings("AAAA,gBACgB");
  assert.equal(findSegment(lines, 0, 15)?.sourceLine, 0);
  assert.equal(findSegment(lines, 0, 16)?.sourceLine, 1);
  assert.equal(findSegment(lines, 1, 0), undefined);
});
