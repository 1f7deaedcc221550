// Nothing passes from one guest to the next that runs in the same worker.

import assert from "node:assert/strict";
import { type Sandbox, sandbox } from "../../mod.ts";
import { PATIENT } from "./support.ts";

const IS_FIRST = `globalThis[Symbol.for("sos.port")].guest.isFirst()`;

/** What `look` gives after `leave` has run, and whether that was in a worker that had been used. */
async function after(box: Sandbox, leave: string, look: string): Promise<[boolean, unknown]> {
  // With a share, each guest is started on demand, in the worker that was last given back.
  const options = { share: import.meta.dirname! };
  await box.evaluateWithReport(leave, options);
  return await box.evaluate(`export default [!${IS_FIRST}, ${look}]`, options);
}

/**
 * Wraps every function and accessor that the globals lead to, and adds traps for the names that the
 * engine looks up. While a guest uses the whole of its runtime, each object that is handed to one
 * of them is marked. Then all is put back, so that the worker looks untouched. The result is the
 * objects that bore the mark of an earlier guest.
 */
const SPY = `
const { apply, defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect;
const { hasOwn } = Object, { has, add } = WeakSet.prototype;
const port = globalThis[Symbol.for("sos.port")];
const MARK = Symbol.for("mark"), marked = { __proto__: null, length: 0 }, seen = new WeakSet();
const known = new Set([globalThis, async function () {}, function* () {}, [].values(), "".matchAll(/a/g),
  new Map().keys(), new Set().keys(), ""[Symbol.iterator](), new URLSearchParams().keys()]);
Error.prepareStackTrace = (_, sites) => known.add(sites[0]);
new Error().stack;
Error.prepareStackTrace = undefined;
known.add(Error.prepareStackTrace);
for (const hook of ["Deno.customInspect", "nodejs.util.inspect.custom"]) {
  for (const colors of [false, true]) port.inspect({ [Symbol.for(hook)]: (...values) => known.add(values) && "" }, { colors });
}
for (const object of known) {
  if (Object(object) !== object) continue;
  apply(add, seen, [object]);
  known.add(getPrototypeOf(object));
  for (const key of ownKeys(object)) {
    const { value, get, set } = getOwnPropertyDescriptor(object, key);
    known.add(value).add(get).add(set);
  }
}
function note(value) {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return;
  if (apply(has, seen, [value])) return;
  apply(add, seen, [value]);
  marked[marked.length++] = value;
}
const wrap = (real) => real && new Proxy(real, { __proto__: null, apply(real, self, args) {
  note(self);
  for (let at = 0; at < args.length; at++) note(args[at]);
  return apply(real, self, args);
} });
const setter = (key) => function (value) {
  note(this); note(value);
  defineProperty(this, key, { __proto__: null, value, writable: true, enumerable: true, configurable: true });
};
const DESCRIPTOR = ["value", "get", "set", "writable", "enumerable", "configurable"];
const changes = [];
await import("node:path");
for (const object of known) {
  if (Object(object) !== object || object === globalThis) continue;
  for (const key of ownKeys(object)) {
    const old = { __proto__: null, ...getOwnPropertyDescriptor(object, key) };
    if (!old.configurable) continue;
    const noting = { __proto__: null, get() { note(this); return old.value; } };
    if (key === "constructor") changes.push([object, key, old, { __proto__: null, ...noting, set: setter(key) }]);
    else if (typeof old.value === "function") changes.push([object, key, old, { __proto__: null, value: wrap(old.value) }]);
    else if (old.get) changes.push([object, key, old, { __proto__: null, get: wrap(old.get) }]);
  }
}
// The names that anything might look up: symbols, proxy traps, every key there is, and the words in the functions' text.
const names = new Set([...Object.values(Object.getOwnPropertyDescriptors(Symbol)).map(({ value }) => value), ...ownKeys(Reflect)]);
for (const object of known) {
  if (Object(object) === object) for (const key of ownKeys(object)) names.add(key);
  if (typeof object === "function") for (const word of Function.prototype.toString.call(object).match(/[a-z]\\w+/gi) ?? []) names.add(word);
}
for (const key of names) {
  if (!["string", "symbol"].includes(typeof key) || key in Object.prototype || DESCRIPTOR.includes(key)) continue;
  changes.push([Object.prototype, key, undefined, { __proto__: null, get() { note(this); }, set: setter(key), configurable: true }]);
}
for (const [, , , { value, get }] of changes) seen.add(value ?? get);
async function useEverything() {
  await new Promise((go) => queueMicrotask(go));
  await new Promise((go) => setTimeout(go, 1));
  Error.prepareStackTrace = Object;
  note(Error.prepareStackTrace);
  Error.prepareStackTrace = undefined;
  const url = new URL("https://a.example/?b=c");
  console.log(new Error("x"), url, new Map([[1, {}]]), useEverything.toString(), new DOMException("y"), {
    [Symbol.for("Deno.customInspect")](...values) { values.forEach(note); return ""; },
  });
  url.searchParams.append("d", new TextDecoder().decode(new TextEncoder().encode(btoa(atob("aa==")))));
  [new Uint8Array([1]).toSorted(), new ArrayBuffer(1).transfer(2)];
  const samples = [url, url.searchParams, new TextDecoder(), new TextDecoder("utf-16le"), new TextEncoder(), new DOMException()];
  for (const sample of samples) {
    for (const holder of [getPrototypeOf(sample), sample.constructor]) {
      for (const key of ownKeys(holder)) {
        for (const args of [[], ["a:b", "c"], [new Uint8Array(2), {}], ["a", new Uint8Array(2)], [note]]) {
          try { note(sample[key]); note(apply(holder[key] ?? sample[key], sample, args)); } catch (error) { note(error); }
        }
      }
    }
  }
  const shown = [...samples, /a/, new Date(), 1n, Symbol(), [[[[1]]]], new Set([1]), Promise.resolve(), new Proxy({}, {}),
    new AggregateError([new Error()], "z", { cause: 1 }), class {}, new Uint8Array(200), "a\\n".repeat(99), Temporal.Now.instant()];
  for (const options of [{}, { colors: true, showHidden: true, showProxy: true, sorted: true, getters: true }]) port.inspect(shown, options);
  port.format(["%s %d %o %c", "a", 1, {}, "color: red"]);
  port.guest.deserialize(port.guest.serialize(shown.slice(6, 9)));
  [new Intl.NumberFormat().format(1), Intl.Collator.name, "has" in Intl.Collator, ownKeys(Intl.Collator)];
  [new Intl.DateTimeFormat().format(), (1).toLocaleString(), Date(), Temporal.Now.instant(), Math.random()];
  ["a b".split(" "), "a".replace(/a/, ""), new Function("a", "return a")(1), (0, eval)("1")];
  try { new Function("(") } catch (error) { note(error); }
  await import("node:querystring").catch(note);
  await import("absent").catch(note);
}
for (let at = 0; at < changes.length; at++) defineProperty(changes[at][0], changes[at][1], changes[at][3]);
try {
  await useEverything();
} finally {
  for (let at = 0; at < changes.length; at++) {
    const change = changes[at];
    if (change[2]) defineProperty(change[0], change[1], change[2]);
    else deleteProperty(change[0], change[1]);
  }
}
const objects = Array.from(marked);
const old = objects.filter((object) => hasOwn(object, MARK)).map((object) => Deno.inspect(object).slice(0, 200));
for (const object of objects) defineProperty(object, MARK, { value: true });
export default { reused: !${IS_FIRST}, count: objects.length, old };`;

Deno.test("a worker's next guest finds nothing of the last", async (t) => {
  await using box = await sandbox(PATIENT);

  await t.step("what a guest may do is undone, and the worker goes on", async () => {
    const cases = [
      [
        "globalThis.left = 1; (0, eval)('var more = 1')",
        "typeof left + typeof more",
        "undefinedundefined",
      ],
      ["globalThis.JSON = 1", "typeof JSON", "object"],
      [
        "console.log = 1; process.env.LEFT = 'x'",
        "typeof console.log + process.env.LEFT",
        "functionundefined",
      ],
      ["/(secret)/.exec('secret')", "RegExp.input.includes('secret')", false],
      ["Error.prepareStackTrace = () => 'mine'", "new Error().stack.includes('mine')", false],
      [
        "import * as all from 'libsos'; all.env.LEFT = 1",
        "(await import('libsos')).env.LEFT",
        undefined,
      ],
      [
        "setTimeout(() => globalThis.left = 1, 1)",
        "await new Promise((go) => setTimeout(() => go(typeof left), 9))",
        "undefined",
      ],
    ] as const;
    for (const [leave, look, found] of cases) {
      // On a busy host, a worker may be too slow to say that it is free.
      let outcome = await after(box, leave, look);
      for (let retry = 0; retry < 5 && !outcome[0]; retry++) {
        outcome = await after(box, leave, look);
      }
      assert.deepEqual([leave, ...outcome], [leave, true, found]);
    }
  });

  await t.step("what cannot be undone ends the worker", async () => {
    const marked = (object: string) => [`(${object}).left = 1`, `(${object}).left`];
    const cases = [
      marked("Object.prototype"),
      marked("Array.prototype.map"),
      marked("Object.getPrototypeOf(new URLSearchParams().keys())"),
      marked("Object.getPrototypeOf(async function* () {}).prototype"),
      marked("globalThis[Symbol.for('sos.port')].now"),
      ["Object.defineProperty(globalThis, 'left', { value: 1 })", "globalThis.left"],
      ["structuredClone(1)", `!${IS_FIRST} || undefined`],
      ["Object.freeze(Math)", "Object.isFrozen(Math) || undefined"],
      ["Error.stackTraceLimit = 1", "Error.stackTraceLimit === 1 || undefined"],
      [
        "globalThis[Symbol.for('sos.port')].compiler.evaluateScript('let left = 1', 'x')",
        "typeof left === 'number' || undefined",
      ],
    ];
    for (const [leave, look] of cases) {
      assert.deepEqual([leave, (await after(box, leave!, look!))[1]], [leave, undefined]);
    }
  });

  await t.step("no object that outlives a guest passes through its patched methods", async () => {
    const results: Record<string, unknown>[] = [];
    for (let round = 0; round < 2 || (round < 8 && !results.at(-1)!.reused); round++) {
      const options = { share: import.meta.dirname!, name: "spy.js" };
      results.push((await box.evaluateWithReport<Record<string, unknown>>(SPY, options)).value);
    }
    const { reused, count, old } = results.at(-1)!;
    assert.deepEqual({ reused, old }, { reused: true, old: [] });
    assert.ok(count as number > 100);
  });
});

Deno.test("with reuseWorkers off, every guest is its worker's first", async () => {
  await using box = await sandbox({ ...PATIENT, reuseWorkers: false });
  for (let round = 0; round < 2; round++) {
    assert.ok(await box.evaluate(`export default ${IS_FIRST}`));
  }
});
