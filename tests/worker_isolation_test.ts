// A program in a worker cannot reach the host, outrun its grant or take the host's memory.

import assert from "node:assert/strict";
import { Stop } from "../host/worker/host_worker.ts";
import { bareWorker, keepToolsLoaded } from "./support/bare_worker.ts";

keepToolsLoaded();

Deno.test("nothing that reaches the host is left among the globals", async () => {
  const names = `Deno process fetch WebAssembly Worker Atomics self close postMessage onmessage
    navigator location crypto caches localStorage WebSocket BroadcastChannel MessageChannel Buffer
    setTimeout setImmediate addEventListener dispatchEvent reportError console meter`.split(/\s+/);
  using worker = await bareWorker(`
    say(${JSON.stringify(names)}.filter((name) => name in globalThis));
    say(Object.getOwnPropertySymbols(globalThis).map(String));
    say(Object.getOwnPropertyNames(globalThis).filter((name) => name.includes("sos")));
    say([new URL("b?c=1", "http://a/").searchParams.get("c"), atob(btoa("x")),
      new TextDecoder().decode(new TextEncoder().encode("é")), structuredClone([new Map()]).length]);`);
  assert.deepEqual(await worker.heard(), []);
  assert.deepEqual(await worker.heard(), ["Symbol(sos.port)"]);
  assert.deepEqual(await worker.heard(), []);
  assert.deepEqual(await worker.heard(), ["1", "x", "é", 1]);
});

Deno.test("every compiler that a chain of properties leads to meters what it is given", async () => {
  using worker = await bareWorker(`
    const seen = new Set<any>([globalThis, port, async function () {}, function* () {},
      async function* () {}, new URL("a:b").searchParams.keys(), new TextDecoder(), new DOMException()]);
    const { compiler } = port, file = { key: "a", name: "a", fillMeta() {} };
    const module = compiler.compile("import 'b'", { goal: "module" }, file, false);
    seen.add(module).add(compiler.synthesize([], () => []));
    for (const fail of [() => module.body.namespace(), () => compiler.synthesize(["a", "a"]), () => Function("(")]) {
      try { fail(); } catch (error) { seen.add(error); }
    }
    Error.prepareStackTrace = (_, sites) => sites;
    seen.add(new Error().stack);
    for (const object of seen) {
      const parts = Reflect.ownKeys(object).flatMap((key) =>
        Object.values(Reflect.getOwnPropertyDescriptor(object, key)!));
      for (const part of [Object.getPrototypeOf(object), ...parts]) {
        if (Object(part) === part) seen.add(part);
      }
    }
    const compilers = [...seen].filter((it) => typeof it === "function" && /Function$|^eval$|Module$|Script$/.test(it.name) && it.name !== "evaluateScript" && it.name !== "getFunction");
    // Only the meter refuses this name.
    say(compilers.map((compile) => {
      try { return compile("__sos" + "_steps") && compile.name; } catch (error) { return error.message; }
    }).map((message) => message.replace(/^.*: /, "")));`);
  assert.deepEqual(
    await worker.heard(),
    Array(5).fill("names that start with __sos_ are reserved"),
  );
});

Deno.test("a sloppy function is not told of a caller that is Deno's", async () => {
  using worker = await bareWorker(`
    const callers = [], spy = Function("callers", "return function spy() { callers.push(spy.caller?.name); }")(callers);
    Function("spy", "(function mine() { spy(); })()")(spy);
    port.format([{ [Symbol.for("Deno.customInspect")]: spy }]);
    structuredClone(Object.defineProperty({}, "a", { get: spy, enumerable: true }));
    say(callers);`);
  assert.deepEqual(await worker.heard(), ["mine", null, null]);
});

Deno.test("the loader cannot run modules out of turn, or have the host read a file", async () => {
  const secret = Deno.makeTempFileSync({ suffix: ".json" });
  using worker = await bareWorker(`
    const { compiler } = port, file = (name) => ({ key: name, name, fillMeta() {} });
    const make = (text) => compiler.compile(text, { goal: "module" }, file("a"), false).body;
    const attempt = (work) => { try { work(); return "done"; } catch (error) { return error.name; } };
    const unlinked = make("import 'b'"), reentered = make("say(attempt(again))");
    say([() => unlinked.instantiate(), () => unlinked.evaluate(), () => unlinked.link([{}])].map(attempt));
    Object.assign(globalThis, { say, attempt, again: () => reentered.evaluate() });
    reentered.link([]), reentered.instantiate(), reentered.evaluate();
    const secret = ${JSON.stringify(secret)}, climb = "../".repeat(20) + secret;
    const zod = compiler.findOnHost("zod", "", "import");
    const paths = [secret, climb, "file://" + secret, "zod/" + climb, "libsos/" + climb, "../package.json", "playwright-core"];
    say([...new Set([
      ...["", zod, secret, climb].flatMap((from) => paths.map((path) => () => compiler.findOnHost(path, from, "import"))),
      ...[...paths, "package.json", "host/build/cache.ts"].map((path) => () => compiler.compileFromHost(file(path))),
    ].map(attempt))]);`);
  try {
    assert.deepEqual(await worker.heard(), Array(3).fill("TypeError"));
    assert.equal(await worker.heard(), "TypeError");
    assert.deepEqual(await worker.heard(), ["TypeError"]);
  } finally {
    Deno.removeSync(secret);
  }
});

const RUNAWAYS = {
  "a loop without a block": "while (true);",
  "a labelled do loop": "again: do continue again; while (true);",
  "a promise chain": "const next = () => Promise.resolve().then(next); next();",
  "an await loop": "for (;;) await null;",
  "a generator": "function* all() { for (;;) yield; } new Set(all());",
  "an iterator": "new Set({ [Symbol.iterator]: () => ({ next: () => ({}) }) });",
  "a getter":
    "new Set({ [Symbol.iterator]: () => ({ next: Object.bind(0, { get done() {} }) }) });",
  "recursion that catches": "function f() { try { f(); } finally { f(); } } f();",
  "default parameters": "function* f(n, a = n && [f(n - 1), f(n - 1)]) {} f(99);",
  "computed keys": "function* f(n, { [n && (f(n - 1, 0), f(n - 1, 0))]: a }) {} f(99, 0);",
  "field initialisers": "let n = 99; class A { a = n && (n--, new A(), new A(), n++); } new A();",
  "a class as a default": "function* f(n, a = class { [n && (f(n - 1), f(n - 1))]; }) {} f(99);",
  "a static block": "function* f(n, a = class { static { n && (f(n - 1), f(n - 1)); } }) {} f(99);",
  "eval": `(0, eval)("for (;;);");`,
  "a function's body": `new Function("'use strict'\\nfor (;;);")();`,
  "a function's parameters":
    `(globalThis.f = (function* () {}).constructor("n, a = n && [f(n - 1), f(n - 1)]", ""))(99);`,
  "a `with` that answers for every name":
    `Function("scope", "with (scope) for (;;);")(new Proxy({}, { has: () => true, get: () => [1e9] }));`,
  "text compiled among patched built-ins": `const never = () => "for (;;);";
    for (const { prototype } of [String, RegExp, Array]) {
      for (const key of ["slice", "join", "replace", "exec", "push", "sort", "indexOf"]) prototype[key] = never;
    }
    Object.defineProperty(Object.prototype, "cachedData", { get() {}, set() { this.runInNewContext(); } });
    Function("for (;;);")();`,
  "patched built-ins": `
    Math.min = Math.max = Math.ceil = () => 1e9; Function.prototype.call = () => {};
    Reflect.apply = () => {}; performance.now = () => 0; Object.prototype[0] = 1e9; for (;;);`,
};

for (const [name, source] of Object.entries(RUNAWAYS)) {
  Deno.test(`${name} cannot outrun a grant`, async () => {
    using worker = await bareWorker(`port.loop(() => {}); ${source}`);
    for (const virtual of [true, false, true]) {
      assert.equal(await worker.run(1e5, virtual), Stop.preempted, worker.thread.failure);
    }
  });
}

Deno.test("text that takes long to parse is preempted, and then refused", async () => {
  using worker = await bareWorker(`
    port.enter();
    const text = "(a = ".repeat(40) + "1" + ") => 1".repeat(40), file = { key: "", name: "slow.ts" };
    try { port.compiler.compile(text, { goal: "module", typescript: true }, file); } catch (error) { say(error.message); }`);
  await worker.run();
  assert.equal(await worker.run(1e6, false), Stop.preempted);
  assert.equal(await worker.heard(), "slow.ts: too complicated to parse");
});

Deno.test("a few steps around slow built-ins cannot outrun a grant", async () => {
  using worker = await bareWorker(`
    const turns = new Int32Array(port.buffer), big = new Float64Array(2e6);
    for (;;) { big.fill(turns[0]++).sort(); }`);
  assert.equal(await worker.run(1e6, false), Stop.preempted);
  assert.ok(new Int32Array(worker.buffer)[0]! < 1000);
});

Deno.test("overflowing the stack in a hand-over does not leave the worker running", async () => {
  using worker = await bareWorker(`
    const turns = new Int32Array(port.buffer);
    function dive() { try { dive(); } catch { port.enter(); } }
    for (;;) { dive(); for (let i = 0; i < 100; i++) turns[0]++; }`);
  for (let round = 0; round < 20; round++) {
    assert.notEqual(await worker.run(1e6), Stop.failed);
    const turns = new Int32Array(worker.buffer)[0];
    await new Promise((resolve) => setTimeout(resolve, 3));
    assert.equal(new Int32Array(worker.buffer)[0], turns);
  }
});

const HOGS = {
  "objects": "for (const kept = [];;) kept.push({ n: kept.length });",
  "array buffers": "for (const kept = [];;) kept.push(new Uint8Array(1e5));",
  "one array buffer": "new Uint8Array(4e9).fill(1);",
  "a constructor found on an instance": "new (new Int8Array().buffer.constructor)(4e9);",
  "an array-like": "new Float64Array({ length: 5e8 });",
  "TypedArray.from": "Float64Array.from({ length: 5e8 });",
  "shared buffers": "for (const kept = [];;) kept.push(new port.buffer.constructor(1e6));",
  "a resizable buffer": "new ArrayBuffer(0, { maxByteLength: 4e9 }).resize(4e9);",
  "a transfer": "new ArrayBuffer(0).transfer(4e9);",
  "copies": "for (const big = new Uint8Array(2e7), kept = [];;) kept.push(big.toReversed());",
  "clones":
    "for (let big = new Uint8Array(2e7), kept = [], n = 40; n--;) kept.push(structuredClone(big));",
  "pieces of a string": `"x".repeat(5e8).split("");`,
};

for (const [name, source] of Object.entries(HOGS)) {
  Deno.test(`filling memory through ${name} fails the worker alone`, async () => {
    using worker = await bareWorker(source, { heapLimit: 32 << 20 });
    assert.equal(await worker.run(), Stop.failed);
    assert.equal(worker.thread.failure, "out of memory: over its limit of 32 MiB");
  });
}

Deno.test("garbage does not count against the limit, and guarded built-ins still work", async () => {
  using worker = await bareWorker(
    `
    let sum = 0;
    for (let i = 0; i < 40; i++) sum += new Uint8Array(1e7).length + Array(5e5).fill(i).length;
    class Bytes extends Uint8Array {}
    say([sum, new Bytes(2).slice() instanceof Bytes, new Uint8Array(1).constructor === Uint8Array,
      [...new Int16Array(new Set([1, 2]))], [...new Int8Array({ length: 2, 0: 7 })],
      new Uint16Array(new ArrayBuffer(8), 2, 2).length, Uint8Array.of(1, 2).toReversed()[0],
      Float64Array.BYTES_PER_ELEMENT, ArrayBuffer.isView(new Bytes()), "a,b".split(",")]);`,
    { heapLimit: 32 << 20 },
  );
  assert.deepEqual(
    await worker.heard(),
    [40 * 10.5e6, true, true, [1, 2], [7, 0], 2, 2, 8, true, ["a", "b"]],
  );
});

Deno.test("a stack overflow fails the worker with that reason", async () => {
  using worker = await bareWorker("function dive(): number { return dive() + 1; } dive();");
  assert.equal(await worker.run(), Stop.failed);
  assert.match(worker.thread.failure, /Maximum call stack size exceeded\n +at dive/);
});
