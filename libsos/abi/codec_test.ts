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

Deno.test("what cannot cross is refused where the protocol is declared", () => {
  const cases: [z.ZodType, RegExp][] = [
    [
      z.object({ done: z.function() }),
      /bad.take: it: done: a message cannot hold a function; send/,
    ],
    [z.array(z.promise(z.int())), /cannot hold a promise/],
    [z.symbol().optional(), /cannot hold a symbol/],
    [z.instanceof(URL), /cannot hold an instance of URL/],
    [z.nullable(p.cap), /a cap needs a fixed layout/],
    [z.string().refine(async (text) => await text), /cannot be async/],
  ];
  for (const [it, why] of cases) {
    assert.throws(() => p.protocol("bad", { take: p.call({ it }, {}) }), why);
  }
  assert.throws(() => p.call(z.looseObject({}), {}), /put this loose object in one/);
});

Deno.test("a refinement or a bound leaves a field's words as they are", () => {
  const wordsOf = (name: z.ZodType, share: z.ZodType): Int32Array => {
    const message = new Message();
    const declared = p.protocol("words", { take: p.call({ name, share }, {}) });
    p.wireOf(declared, "take").request.encode(message, { name: "ab", share: 0.5 });
    return message.halves.slice(0, 2 * message.length);
  };
  const expected = Int32Array.of(2, 0, 0x6261, 0, 0, 0x3fe00000);
  assert.deepEqual(wordsOf(z.string(), z.number()), expected);
  assert.deepEqual(wordsOf(z.string().regex(/a/), z.number().min(0).max(1)), expected);
});
