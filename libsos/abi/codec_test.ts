import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as z from "zod";
import { Failure } from "./errno.ts";
import { Message } from "./message.ts";
import * as p from "./protocol.ts";

const Sample = p.protocol("sample", {
  all: p.call({
    count: p.int,
    big: p.i64,
    ratio: z.number(),
    flag: p.bool,
    colour: p.oneOf(["red", "green"]),
    text: p.string(30),
    data: p.bytes(20),
    points: p.array(p.object({ x: p.i32, name: p.optional(p.string(4)) }), 4),
  }, {}),
});
const { request } = p.wireOf(Sample, "all");
const seeded = { seed: 1, numRuns: 2000 };

const values = fc.record({
  count: fc.maxSafeInteger(),
  big: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  ratio: fc.double(),
  flag: fc.boolean(),
  colour: fc.constantFrom("red", "green"),
  text: fc.string({ unit: "binary", maxLength: 15 }),
  data: fc.uint8Array({ maxLength: 20 }),
  points: fc.array(
    fc.record(
      { x: fc.integer(), name: fc.option(fc.string({ maxLength: 4 }), { nil: undefined }) },
      { noNullPrototype: true },
    ),
    { maxLength: 4 },
  ),
}, { noNullPrototype: true });

function encoded(sent: Record<string, unknown>): Message {
  const message = new Message();
  request.encode(message, sent);
  return message;
}

Deno.test("what is encoded decodes to the same values", async () => {
  await fc.assert(
    fc.property(values, (sent) => assert.deepEqual(request.decode(encoded(sent)), sent)),
    seeded,
  );
});

Deno.test("a damaged message decodes, or fails by the name of a field", async () => {
  const damage = fc.array(fc.tuple(fc.nat(50), fc.oneof(fc.nat(130), fc.integer())), {
    maxLength: 3,
  });
  await fc.assert(
    fc.property(values, damage, fc.nat(120), (sent, changes, length) => {
      const message = encoded(sent);
      for (const [half, value] of changes) message.halves[half] = value;
      message.length = length;
      try {
        request.decode(message);
      } catch (error) {
        assert.ok(error instanceof Failure && error.message.split(":")[0]! in sent, String(error));
      }
      assert.ok(message.cursor <= length);
    }),
    seeded,
  );
});

Deno.test("a value of the wrong type, or too long for a message, is refused", async () => {
  const [sent] = await fc.sample(values, seeded);
  assert.throws(() => encoded({ ...sent, count: 1.5 }), /count: expected an integer, not 1.5/);
  assert.throws(
    () => encoded({ ...sent, text: "x".repeat(1000) }),
    /text: a message holds 120 words/,
  );
});

Deno.test("a protocol that holds code is refused where it is declared", () => {
  const Bad = p.protocol("bad", { take: p.call({ name: z.string().regex(/a+/) }, {}) });
  assert.throws(() => p.describe(Bad), /bad.take: name: the kernel cannot check "regex"/);
});
