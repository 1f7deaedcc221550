// @ts-nocheck: a test, written without types
// Holds the whole path of a value (sender, kernel, receiver) to zod's own `parse`.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as z from "zod";
import * as mini from "zod/mini";
import { Failure } from "../../../libsos/abi/errno.ts";
import { Message } from "../../../libsos/abi/message.ts";
import * as p from "../../../libsos/abi/protocol.ts";
import { Interface } from "../checker.ts";
import { parseDescriptions } from "../descriptions.ts";
import { Walk } from "./walk.ts";

const RUNS = Number(Deno.env.get("SOS_ZOD_RUNS") ?? 1500);
const json = (value) => new TextEncoder().encode(JSON.stringify(value));

/** The stages that a request with the one field `v` goes through. */
function pathOf(schema) {
  const declared = p.protocol("t", { m: p.call({ v: schema }, {}) });
  const wire = p.wireOf(declared, "m");
  const { request } = new Interface(parseDescriptions(json([p.describe(declared)])))
    .by.label.get(wire.label);
  const encode = (v) => {
    const message = new Message(undefined, 0, (size) => new Uint8Array(2 * size));
    wire.request.encode(message, { v });
    return message;
  };
  const check = (message) => [...request.inSteps(new Walk(message))];
  const decode = (message) => wire.request.decode(message).v;
  const send = (v) => {
    let stage = "sender";
    try {
      const message = encode(v);
      stage = "kernel";
      check(message);
      stage = "receiver";
      return { value: decode(message) };
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return { stage, why: error.message };
    }
  };
  return { declared, encode, check, decode, send, hasLayout: request.fields.v.kind !== "value" };
}

const key = fc.constantFrom("a", "b", "c", "1", "a b");
const text = fc.oneof(
  fc.constantFrom("", "a", "b", " a ", "12", "é😀", "\ud800x", "a@b.co", "x".repeat(1500)),
  fc.string({ unit: "binary", maxLength: 5 }),
);
const number = fc.oneof(fc.integer({ min: -2, max: 6 }), fc.double(), fc.constant(0.5));
const date = fc.oneof(fc.date(), fc.constantFrom(0, 5, NaN).map((time) => new Date(time)));
const bigint = fc.oneof(fc.bigInt(-2n, 6n), fc.bigInt());
const bytes = fc.uint8Array({ maxLength: 5 });
const few = (item) => fc.array(item, { maxLength: 3 });
const dictionary = (item) => fc.dictionary(key, item, { noNullPrototype: true, maxKeys: 3 });
const anything = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(text, number, fc.constantFrom(true, false, null, undefined), date, bigint, bytes),
    fc.oneof(
      few(tie("value")),
      dictionary(tie("value")),
      few(tie("value")).map((items) => new Set(items)),
      few(fc.tuple(text, tie("value"))).map((entries) => new Map(entries)),
    ),
  ),
})).value;

/** A schema, its source, values that mostly fit it, and whether it says only what data can. */
function made(source, schema, likely, parts = [], isData = true) {
  return {
    schema,
    values: fc.oneof({ arbitrary: likely, weight: 12 }, { arbitrary: anything, weight: 1 }),
    isData: isData && parts.every((part) => part.isData),
    toString: () => `${source} of [${parts.join("; ")}]`,
  };
}

const Tree = z.object({
  a: z.int(),
  get b() {
    return z.array(Tree).optional();
  },
});
const tree = fc.letrec((tie) => ({
  tree: fc.record({ a: number, b: fc.oneof({ maxDepth: 2 }, fc.constant([]), few(tie("tree"))) }, {
    noNullPrototype: true,
  }),
})).tree;

const leaves = (isData, list) =>
  list.map(([make, likely]) => made(make, make(), likely, [], isData));
const LEAVES = [
  ...leaves(true, [
    [() => z.string(), text],
    [() => z.string().min(1).max(2), text],
    [() => mini.string().check(mini.length(2)), text],
    [() => z.number(), number],
    [() => z.number().min(0).max(1), number],
    [() => z.number().positive().lt(3), number],
    [() => z.int().gt(0.5).lte(4), number],
    [() => mini.uint32(), number],
    [() => z.float32(), number],
    [() => z.int64(), bigint],
    [() => z.bigint().min(0n).lt(5n), bigint],
    [() => z.boolean(), fc.boolean()],
    [() => z.date(), date],
    [() => z.date().min(new Date(1)), date],
    [() => z.enum(["a", "b"]), text],
    [() => z.enum({ A: 1, B: 2 }), number],
    [() => z.literal(["a", 1, 2n, null, true]), fc.constantFrom("a", 1, 2n, null, true, "1")],
    [() => z.null(), fc.constant(null)],
    [() => z.undefined(), fc.constant(undefined)],
    [() => z.nan(), number],
    [() => z.never(), anything],
    [() => z.unknown(), anything],
    [() => p.bytes(3), bytes],
    [() => z.instanceof(Uint8Array), bytes],
    [() => Tree, tree],
  ]),
  ...leaves(false, [
    [() => z.json(), anything],
    [() => z.email(), text],
    [() => z.url().max(12), fc.constantFrom("  http://a.b/  ", "http://example.com/", "a")],
    [() => mini.string().check(mini.regex(/^\d+$/)), text],
    [() => z.string().trim().max(1), text],
    [() => z.number().multipleOf(2), number],
    [() => z.coerce.number().max(20), fc.oneof(text, number)],
    [() => z.coerce.date(), fc.oneof(text, number)],
    [() => z.stringbool(), fc.constantFrom("yes", "0", "a")],
    [() => z.templateLiteral([z.int(), "2"]), text],
  ]),
];

const fields = (a, b) => fc.record({ a, b }, { requiredKeys: ["a"], noNullPrototype: true });
const withExtra = (a, b) =>
  fc.oneof(fields(a, b), fc.record({ a, b, c: b }, { noNullPrototype: true }));
const orAbsent = (a) => fc.option(a, { nil: undefined });
const tagged = (a, b) =>
  fc.record({ a: fc.oneof(a, b), tag: fc.constantFrom("x", 1, 2) }, { noNullPrototype: true });

/** Each makes a schema of two others, and values of their values. The last says if it is data. */
const COMBINERS = [
  [(a) => z.optional(a), orAbsent, true],
  [(a) => mini.nullable(a), (a) => fc.option(a), true],
  [(a) => z.array(a).min(1).max(2), few, true],
  [(a) => mini.array(a), few, true],
  [(a, b) => z.object({ a, b }), withExtra, true],
  [(a, b) => mini.object({ a, b: mini.optional(b) }), withExtra, true],
  [(a, b) => z.object({ a, b: z.exactOptional(b) }), withExtra, true],
  [(a, b) => z.strictObject({ a, b }), withExtra, true],
  [(a, b) => z.looseObject({ a, b }), withExtra, true],
  [(a, b) => z.object({ a }).catchall(b), withExtra, true],
  [(a, b) => z.union([a, b]), (a, b) => fc.oneof(a, b), true],
  [
    (a, b) =>
      z.discriminatedUnion("tag", [
        z.object({ tag: z.literal("x"), a }),
        z.strictObject({ tag: z.literal(1), a: b }),
      ]),
    tagged,
    true,
  ],
  [(a, b) => z.tuple([a, z.optional(b)]), (a, b) => fc.oneof(fc.tuple(a, b), few(a)), true],
  [(a) => z.record(z.string().max(1), a), dictionary, true],
  [(a) => z.partialRecord(z.enum(["a", "b"]), a), dictionary, true],
  [(a, b) => z.map(a, b), (a, b) => few(fc.tuple(a, b)).map((all) => new Map(all)), true],
  [(a) => z.set(a), (a) => few(a).map((all) => new Set(all)), true],
  [(a) => z.lazy(() => a), (a) => a, true],
  [(a) => z.set(a).min(1).max(2), (a) => few(a).map((all) => new Set(all)), false],
  [(a, b) => z.tuple([a], b), (a, b) => fc.oneof(fc.tuple(a, b, b), few(a)), false],
  [(a) => z.record(z.enum(["a", "b"]), a), (a) => withExtra(a, a), false],
  [(a) => z.record(z.int(), a), dictionary, false],
  [(a) => z.looseRecord(z.string().regex(/a/), a), dictionary, false],
  [(a, b) => z.xor([a, b]), (a, b) => fc.oneof(a, b), false],
  [(a, b) => z.strictObject({ a }).and(z.object({ b })), withExtra, false],
  [(a) => z._default(a, "default"), orAbsent, false],
  [(a) => z.prefault(a, 1), orAbsent, false],
  [(a) => z.catch(a, "caught"), (a) => a, false],
  [(a) => z.nonoptional(a), orAbsent, false],
  [(a) => z.pipe(a, z.transform((value) => [value])), (a) => a, false],
  [(a) => z.preprocess((value) => value ?? "a", a), orAbsent, false],
  [(a) => a.check(z.refine((value) => value !== 1 && value !== "a")), (a) => a, false],
];

const schemas = fc.letrec((tie) => ({
  schema: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...LEAVES),
    {
      weight: 3,
      arbitrary: fc.tuple(fc.constantFrom(...COMBINERS), tie("schema"), tie("schema"))
        .map(([[make, likely, isData], a, b]) =>
          made(make, make(a.schema, b.schema), likely(a.values, b.values), [a, b], isData)
        ),
    },
  ),
})).schema;

/** A fixed layout gives an absent key as undefined, and has no negative zero among its integers. */
function asWords(value) {
  if (Array.isArray(value)) return value.map(asWords);
  if (value?.constructor !== Object) return value === 0 ? 0 : value;
  const given = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return Object.fromEntries(given.map(([name, inner]) => [name, asWords(inner)]));
}

function zodOf(schema, v) {
  try {
    return z.object({ v: schema }).safeParse(v === undefined && schema._zod.optin ? {} : { v });
  } catch {
    return { success: false };
  }
}

const show = (value) => Deno.inspect(value, { depth: 9, strAbbreviateSize: 2000, sorted: true });

Deno.test("every verdict and value is zod's, and data never needs the receiver to refuse it", async () => {
  const counts = { passed: 0, sender: 0, kernel: 0, receiver: 0 };
  let seed = 0;
  for (const each of await fc.sample(schemas, { seed: 1, numRuns: RUNS })) {
    const { send, hasLayout } = pathOf(each.schema);
    const normal = hasLayout ? asWords : (value) => value;
    for (const value of await fc.sample(each.values, { seed: ++seed, numRuns: 10 })) {
      const [ours, theirs] = [send(value), zodOf(each.schema, value)];
      const context = () => `${each}\n${show(value)}\n${show(ours)}\n${show(theirs.data)}`;
      counts[ours.stage ?? "passed"]++;
      const isRight = ours.stage
        ? !theirs.success && !(each.isData && ours.stage === "receiver")
        : theirs.success && show(normal(ours.value)) === show(normal(theirs.data.v));
      if (!isRight) assert.fail(context());
    }
  }
  for (const count of Object.values(counts)) assert.ok(count > RUNS / 10, show(counts));
});

Deno.test("a damaged message is refused or can be read, and no reader crashes on it", async () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(300), fc.integer())), {
    minLength: 1,
    maxLength: 3,
  });
  const damages = await fc.sample(damage, { seed: 2, numRuns: 997 });
  const counts = { refused: 0, read: 0 };
  let next = 0;
  for (const each of await fc.sample(schemas, { seed: 2, numRuns: RUNS / 3 })) {
    const { declared, encode, check } = pathOf(each.schema);
    const { codec } = new Interface([p.describe(declared)]).by.label.values().next().value.request;
    for (const value of await fc.sample(each.values, { seed: next, numRuns: 20 })) {
      let message;
      try {
        message = encode(value);
        for (const [at, half] of damages[next++ % damages.length]) {
          message.halves[at % (2 * message.length)] = half;
        }
        check(message);
      } catch (error) {
        assert.ok(error instanceof Failure, error);
        counts.refused++;
        // A client whose protocol is not the endpoint's may be given words like these.
        try {
          if (message) codec.decode(message);
        } catch (error) {
          assert.ok(error instanceof Failure, error);
        }
        continue;
      }
      codec.decode(message);
      assert.equal(message.cursor, message.length);
      counts.read++;
    }
  }
  assert.ok(counts.refused > RUNS && counts.read > RUNS / 10, show(counts));
});

Deno.test("a damaged description is refused, or else gives checks that end", async () => {
  const junk = fc.oneof(
    fc.integer({ min: -1, max: 4 }),
    fc.constantFrom("lazy", "union", "object", "tagged", "value", "array", "strict", "1n", "{"),
    fc.constantFrom(null, undefined, [], [0, 0], {}, 1e300, "__proto__"),
  );
  const changes = await fc.sample(fc.tuple(fc.nat(), junk), { seed: 3, numRuns: 997 });
  const places = (node) =>
    Object.entries(node).flatMap(([name, inner]) => [
      [node, name],
      ...inner && typeof inner === "object" ? places(inner) : [],
    ]);
  let [next, checked] = [0, 0];
  for (const each of await fc.sample(schemas, { seed: 3, numRuns: RUNS / 3 })) {
    const { declared, encode } = pathOf(each.schema);
    for (const value of await fc.sample(each.values, { seed: next, numRuns: 10 })) {
      const description = structuredClone(p.describe(declared));
      const all = places(description.methods.m.request);
      const [pick, replacement] = changes[next++ % changes.length];
      const [node, name] = all[pick % all.length];
      node[name] = replacement;
      try {
        const [method] = new Interface(parseDescriptions(json([description]))).by.label.values();
        const message = encode(value);
        checked++;
        Array.from(method.request.inSteps(new Walk(message)));
      } catch (error) {
        assert.ok(error instanceof Failure, error);
      }
    }
  }
  assert.ok(checked > RUNS / 10);
});

Deno.test("a refusal names the place and the rule, wherever it is made", () => {
  const Shape = z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("circle"), radius: z.number().positive() }),
    z.strictObject({ kind: z.literal("dot") }),
  ]);
  const loop = [];
  loop.push(loop);
  const cases = [
    [z.number().min(0).max(1), 1.5, "kernel", "t.m: v: must be at most 1"],
    [z.array(Shape), [{ kind: "circle", radius: 0 }], "kernel", "t.m: v.0.radius: must be above 0"],
    [Shape, { kind: "box" }, "kernel", 't.m: v.kind: expected one of "circle", "dot"'],
    [Shape, { kind: "circle" }, "kernel", "t.m: v.radius: is missing"],
    [Shape, { kind: "dot", x: 1 }, "kernel", "t.m: v.x: no such key"],
    [z.strictObject({ a: z.int() }), { a: 1, x: 1 }, "sender", "v: x: no such key"],
    [mini.object({ to: mini.email() }), { to: "x" }, "receiver", /^v\.to: .*email/],
    [z.int().refine((n) => n % 2, "must be odd"), 2, "receiver", "v: must be odd"],
    [z.string().transform((text) => JSON.parse(text)), "{", "receiver", /^v: .*JSON/],
    [z.any(), { f() {} }, "sender", "v: a message cannot hold a function"],
    [z.any(), Promise.resolve(), "sender", "v: a message cannot hold a Promise"],
    [z.any(), loop, "sender", /^v: a message cannot hold a value that holds itself/],
  ];
  for (const [schema, value, stage, why] of cases) {
    const outcome = pathOf(schema).send(value);
    assert.equal(outcome.stage, stage);
    (why instanceof RegExp ? assert.match : assert.equal)(outcome.why, why);
  }
});

Deno.test("a key that the schema strips never leaves the sender", () => {
  const User = z.object({ name: z.string().nullable() });
  const user = { name: "ada", password: "hunter2", greet() {} };
  const cases = [
    [User, user],
    [z.record(z.string(), z.array(User)), { all: [user] }],
    [z.union([z.strictObject({ user: User }), z.strictObject({ id: z.int() })]), { user }],
  ];
  for (const [schema, value] of cases) {
    const sent = new TextDecoder().decode(pathOf(schema).encode(value).bytes);
    assert.ok(sent.includes("ada") && !sent.includes("hunter2"));
  }
});

Deno.test("a key named __proto__ stays a key, and binary data keeps its class", () => {
  const sent = JSON.parse('{"__proto__": {"admin": true}}');
  sent.binary = [Float32Array.of(1, 2).subarray(1), new ArrayBuffer(3)];
  const { value } = pathOf(z.any()).send(sent);
  assert.equal(value.admin, undefined);
  assert.deepEqual(value, sent);
});

Deno.test("a check that would take exponential time, or never end, fails", () => {
  const option = (name) => z.object({ inner: z.lazy(() => Nest).optional(), [name]: z.null() });
  const Nest = z.union([option("a"), option("b")]);
  let value = {};
  for (let depth = 0; depth < 50; depth++) value = { inner: value };
  assert.match(pathOf(Nest).send(value).why, /takes too long to check/);
  const Itself = z.object({ a: z.lazy(() => Loop) });
  const Loop = z.union([z.null(), z.lazy(() => Loop)]);
  assert.match(pathOf(z.array(Itself)).send([{ a: 1 }]).why, /nested too deeply/);
});
