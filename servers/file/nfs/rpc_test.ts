import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Failure } from "../../../libsos/abi/errno.ts";
import { RecordReader } from "./rpc.ts";
import { readAttributes } from "./wire.ts";
import { XdrReader, XdrWriter } from "./xdr.ts";

const seeded = { seed: 1, numRuns: 300 };

Deno.test("XDR writes RFC 4506's example of a file", () => {
  const [exec, quit] = [2, new TextEncoder().encode("(quit)")];
  const file = new XdrWriter().string("sillyprog").word(exec).string("lisp").string("john").opaque(
    quit,
  );
  assert.equal(
    file.finish().toHex(),
    "0000000973696c6c7970726f6700000000000002000000046c697370000000046a6f686e000000062871756974290000",
  );
});

Deno.test("records come out whole, however they are fragmented and cut", async () => {
  const fragments = fc.array(fc.uint8Array({ maxLength: 9 }), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.property(fc.array(fragments), fc.integer({ min: 1, max: 20 }), (records, cut) => {
      const stream = Uint8Array.from(records.flatMap((parts) =>
        parts.flatMap((
          part,
          index,
        ) => [index === parts.length - 1 ? 0x80 : 0, 0, 0, part.length, ...part])
      ));
      const [reader, found] = [new RecordReader(), [] as number[][]];
      for (let at = 0; at < stream.length; at += cut) {
        for (const record of reader.push(stream.subarray(at, at + cut))) {
          found.push([...record]);
        }
      }
      assert.deepEqual(found, records.map((parts) => parts.flatMap((part) => [...part])));
    }),
    seeded,
  );
});

Deno.test("any bytes give records and attributes, or a failure", async () => {
  const byte = fc.oneof({ arbitrary: fc.constant(0), weight: 3 }, fc.nat(7), fc.nat(255));
  await fc.assert(
    fc.property(fc.array(byte, { maxLength: 120, size: "max" }), (values) => {
      const bytes = Uint8Array.from(values);
      for (
        const parse of [
          () => [...new RecordReader().push(bytes)],
          () => readAttributes(new XdrReader(bytes)),
        ]
      ) {
        try {
          parse();
        } catch (error) {
          assert(error instanceof Failure, error as Error);
        }
      }
    }),
    seeded,
  );
});
