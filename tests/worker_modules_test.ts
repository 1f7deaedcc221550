// A module means in SOS what it means in Deno, and is found where Deno and Node find it.

import assert from "node:assert/strict";
import { call, protocol } from "../libsos/abi/protocol.ts";
import { defaultSystem, run } from "../mod.ts";
import { type Workshop, workshop } from "./support/workshop.ts";

let shop: Workshop;
Deno.test.beforeAll(async () => void (shop = await workshop()));
Deno.test.afterAll(() => shop[Symbol.asyncDispose]());

let folders = 0;

/** Writes `files` in a new folder of the share, and gives the path of the first from the share. */
function project(files: Record<string, unknown>): string {
  const folder = `project${++folders}`;
  shop.write(Object.fromEntries(
    Object.entries(files).map((
      [name, it],
    ) => [`${folder}/${name}`, typeof it === "string" ? it : JSON.stringify(it)]),
  ));
  return `${folder}/${Object.keys(files)[0]}`;
}

async function printed(main: string): Promise<string> {
  const { status, stdout, stderr } = await shop.shell(main);
  assert.deepEqual([status, stderr], [0, ""]);
  return stdout;
}

async function assertAsInDeno(main: string): Promise<void> {
  const path = `${shop.share}/${main}`;
  const deno = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-qA", "--no-lock", "--unstable-sloppy-imports", "--unstable-detect-cjs", path],
    cwd: path.replace(/\/[^/]*$/, ""),
    env: { NO_COLOR: "1" },
    signal: AbortSignal.timeout(120_000),
  }).output();
  const [stdout, stderr] = [deno.stdout, deno.stderr].map((it) => new TextDecoder().decode(it));
  assert.ok(deno.success && stdout !== "", stderr);
  assert.equal(await printed(main), stdout);
}

const ATTEMPT =
  `const attempt = (f) => { try { return f(); } catch (error) { return error.name; } };`;

Deno.test("bindings, order, cycles and top-level await", () =>
  assertAsInDeno(project({
    "main.js": `import "./slow.js"; import "./quick.js"; import * as all from "./counter.js";
      import { count, bump } from "./counter.js"; import { early } from "./cycle.js";
      ${ATTEMPT}
      console.log(attempt(() => later), attempt(() => new Later()), early);
      export const later = 1; class Later {}
      export function hoisted() { return "hoisted"; }
      console.log(count, bump(), count, all.count, attempt(() => count = 5), attempt(() => all.count = 5));
      console.log(attempt(() => { const fixed = 1; fixed = 2; }), this, all, Object.keys(all));
      console.log(await import("./coun" + "ter.js") === all, (await import("./counter.js?again")).count);
      const [first, second] = await Promise.allSettled([import("./throws.js"), import("./throws.js")]);
      console.log(first.reason === second.reason, import.meta.main, import.meta.resolve("./a").endsWith("/a"));`,
    "slow.js": `console.log("slow starts"); await 0; console.log("slow ends");`,
    "quick.js": `console.log("quick", import.meta.main);`,
    "counter.js": `export let count = 0; export const bump = () => ++count; export default class {}
      export { count as "a b" }; export * as self from "./quick.js";`,
    "cycle.js": `import { hoisted, later } from "./main.js"; ${ATTEMPT}
      export const early = [hoisted(), attempt(() => later)];`,
    "throws.js": `throw new Error("once");`,
  })));

Deno.test("names, lengths and texts show nothing of the meter or the guards", () =>
  assertAsInDeno(project({
    "main.js": `export class Tree {} export function walk() {}
      function inner() { class Tree {} function walk() {} return [Tree.name, walk.name]; }
      function defaults(a = class {}, b = (function () {}), { c = () => {} } = {}) { return [a.name, b.name, c.name]; }
      class Holder { field = class {}; static { this.n = [1]; } method(x = [1]) { for (;;) break; } }
      console.log(inner(), defaults(), new Holder().field.name);
      const loose = Function("o", "'use strict'\\nwhile (o) o--");
      for (const it of [defaults, Holder, (a) => ({ a }), async () => import("a"), loose, Function("with (o) do; while (0)")]) {
        console.log(String(it));
      }
      const Async = (async () => {}).constructor;
      for (const it of [Date, Date.now, Math.random, Uint8Array, ArrayBuffer, "".split, "".localeCompare, Function,
        Async, eval, Function.prototype.toString, Intl.Collator, Temporal.Now.instant, (1).toLocaleString]) {
        console.log(it.name, it.length, String(it), "prototype" in it);
      }
      console.log(Object.getPrototypeOf(Async) === Function, Async("") instanceof Async);`,
  })));

Deno.test("new Function, its kin, and indirect eval", () =>
  assertAsInDeno(project({
    "main.js": `${ATTEMPT} const evaluate = eval;
      const [Async, Generator] = [async () => {}, function* () {}].map((it) => it.constructor);
      console.log(new Function("a", "b = 2, ...c", "return [a, b, c, this === globalThis]")(1));
      console.log(await Async("a // note", "return await a")(3), [...Generator("yield* [1, 2]")()]);
      console.log(Function("scope", "with (scope) { for (let i = 0; i < 2; i++) n += f(); return n; }")({ n: 1, f() { return this.n; } }));
      console.log(Function("'use strict'; return this")(), Function("return typeof anonymous")());
      console.log(...[["a) { /*", "*/"], ["}, function () {"], ["("]].map((it) => attempt(() => Function(...it))));
      class Callable extends Function {}
      console.log(new Callable("return 1") instanceof Callable, evaluate(5), evaluate("var made = 4; made"), made);
      console.log(...["1; for (let i = 0; i < 2; i++) {}", "for (const n of [1, 2]) n", "typeof attempt"].map((it) => evaluate(it)));`,
  })));

Deno.test("TypeScript's own syntax, decorators and JSX", async () => {
  await assertAsInDeno(project({
    "main.ts": `import { type Shape, Kind } from "./types.js"; import { Unused } from "./noisy.ts";
      import "./decorated.ts"; import "./view.tsx"; import "./classic.jsx";
      abstract class Base<T> { declare gone: T; kept?: number; abstract f(): void; }
      class Point extends Base<Unused> implements Shape {
        size = 3;
        constructor(readonly x: number, private y = 2) { super(); }
        f(): void;
        f(a?: number) {}
      }
      { using held = { [Symbol.dispose]: () => console.log("disposed") }; }
      console.log(new Point(1), Kind, <number> 1 satisfies number, [1].map(<const T,>(it: T) => it!));`,
    "types.ts":
      `export interface Shape { size: number } export enum Kind { a, b = a + 2, c = "c" }`,
    "noisy.ts": `console.log("imported for a type alone"); export class Unused {}`,
    "decorated.ts": `namespace Outer.Inner { export const value: number = 1; }
      function twice(method: () => number, { name }: { name: string }) { return () => name + 2 * method(); }
      class Counter { accessor n = 1; @twice get() { return 4; } }
      console.log(Outer.Inner.value, new Counter().get(), new Counter().n, Counter.name);`,
    "view.tsx":
      `export const n: number = 1; console.log(JSON.stringify(<a b={n} key="k">x &amp; {n}<></></a>));`,
    "classic.jsx": `/** @jsxRuntime classic */ /** @jsx h */
      const h = (...all) => all; console.log(<p {...{ a: 1 }}>two\n lines</p>);`,
    "deno.json": {
      compilerOptions: { jsx: "react-jsx", jsxImportSource: "view" },
      imports: { "view/jsx-runtime": "./runtime.js" },
    },
    "runtime.js": `export const jsx = (...all) => all, jsxs = jsx, Fragment = "fragment";`,
  }));
  await assertAsInDeno(project({
    "main.ts":
      `const note = (_: object, name: string) => console.log(name); class A { @note field = 1; }`,
    "deno.json": { compilerOptions: { experimentalDecorators: true } },
  }));
});

Deno.test("a program's own Error.prepareStackTrace gets the places in its source", () =>
  assertAsInDeno(project({
    "main.ts": `interface Erased {
        a: string;
      }
      const errors = Error as any, before = errors.prepareStackTrace;
      errors.prepareStackTrace = (_: Erased, sites: unknown[]) => sites;
      function where(_: Erased = {} as Erased): any { for (;;) return new Error().stack; }
      for (const site of where().slice(0, 2)) {
        console.log(site.getFunctionName(), site.getLineNumber(), site.getColumnNumber(), site.getFileName().split("/").pop());
      }
      errors.prepareStackTrace = before;
      console.log(typeof where());`,
  })));

Deno.test("packages: exports, imports, conditions, maps, links and endings", async () => {
  const main = project({
    "main.ts":
      `import dual, { part } from "dual"; import deep from "dual/features/a"; import old from "npm:old@^1";
      import file from "old/lib/file.js"; import scoped from "@scope/linked"; import own from "#own"; import self from "app";
      import mapped from "utils/text.ts"; import renamed from "renamed"; import bare from "./utils/text"; import index from "./utils";
      import data from "./data.json" with { type: "json" }; import text from "./utils/text.ts" with { type: "text" };
      import required from "./requires.cjs";
      console.log(dual, part, deep, old, file, scoped, own, self, mapped, renamed, bare, index, data, text, required);
      for (const name of ["dual/hidden.js", "#none"]) await import(name).catch(() => console.log(name, "is refused"));`,
    "package.json": {
      name: "app",
      type: "module",
      exports: "./utils/index.ts",
      imports: { "#own": { browser: "./none.js", default: "./utils/text.ts" } },
      dependencies: { dual: "1", old: "1", "@scope/linked": "1" },
    },
    "deno.jsonc": `{ /* a map */ "imports": { "utils/": "./utils/", "renamed": "npm:old@1", }, }`,
    "utils/text.ts": `export default "text" as string;`,
    "utils/index.ts": `export default "index";`,
    "data.json": { a: [1] },
    "requires.cjs":
      `module.exports = [require("dual"), require("old/lib/file"), require("./data")];`,
    "node_modules/dual/package.json": {
      version: "1.0.0",
      exports: {
        ".": { browser: "./hidden.js", node: { import: "./esm.mjs", require: "./cjs.js" } },
        "./features/*": "./lib/*.js",
      },
    },
    "node_modules/dual/esm.mjs": `export default "esm"; export { default as part } from "old";`,
    "node_modules/dual/cjs.js": `module.exports = "cjs";`,
    "node_modules/dual/hidden.js": ``,
    "node_modules/dual/lib/a.js": `module.exports = "feature";`,
    "node_modules/dual/node_modules/old/package.json": { version: "2.0.0" },
    "node_modules/dual/node_modules/old/index.js": `module.exports = "nested";`,
    "node_modules/old/package.json": { version: "1.0.0", main: "lib" },
    "node_modules/old/lib/index.js": `module.exports = "old";`,
    "node_modules/old/lib/file.js": `module.exports = "file";`,
    "node_modules/.store/node_modules/linked/package.json": { version: "1.0.0" },
    "node_modules/.store/node_modules/linked/index.js": `module.exports = require("sibling");`,
    "node_modules/.store/node_modules/sibling/package.json": { version: "1.0.0" },
    "node_modules/.store/node_modules/sibling/index.js": `module.exports = "sibling";`,
    "node_modules/@scope/.keep": "",
  });
  const link = `${shop.share}/${main.replace("main.ts", "node_modules/@scope/linked")}`;
  Deno.symlinkSync("../.store/node_modules/linked", link);
  await assertAsInDeno(main);
});

Deno.test("CommonJS: named exports, cycles, the cache, and ES modules required", async () => {
  await assertAsInDeno(project({
    "main.mjs":
      `import "./first.mjs"; import whole, { a, b, passed } from "./named.cjs"; import * as all from "./named.cjs";
      console.log(whole, a, b, passed, Object.keys(all)); await import("./rest.cjs");`,
    "first.mjs": `console.log("first");`,
    "named.cjs":
      `console.log("second", this === exports, (function () { return this === globalThis; })());
      exports.a = 1; Object.defineProperty(exports, "b", { value: 2, enumerable: true });
      const __exportStar = (from) => Object.assign(exports, from); __exportStar(require("./passed.cjs"));`,
    "passed.cjs": `const passed = 3; module.exports = { passed }; return;`,
    "rest.cjs":
      `exports.early = 1; console.log(require("./cycle.cjs"), __filename === module.filename);
      const code = (name) => { try { require(name); } catch (error) { return error.code ?? error.message; } };
      console.log(code("./missing"), code("missing"), code("./awaits.mjs"), code("./throws.cjs"), code("./throws.cjs"));
      const esm = require("./esm.mjs"); esm.bump(); console.log(esm.default, esm.n, esm.__esModule);
      const before = require("./passed.cjs"); delete require.cache[require.resolve("./passed.cjs")];
      console.log(before === require("./passed.cjs"), require.main === module);`,
    "cycle.cjs": `module.exports = { ...require("./rest.cjs") };`,
    "throws.cjs": `throw new Error("run " + (globalThis.runs = (globalThis.runs ?? 0) + 1));`,
    "awaits.mjs": `await new Promise((resolve) => setTimeout(resolve));`,
    "esm.mjs": `export default "esm"; export let n = 0; export const bump = () => n++;`,
  }));
  const script = project({
    "script.js": `console.log(require("./typed.cts"), require.main === module);
      try { require("./loop.mjs"); } catch (error) { console.log(error.message); }`,
    "typed.cts": `import data = require("./data.json"); export = data.n as number;`,
    "data.json": { n: 7 },
    "loop.mjs": `import "./script.js";`,
  });
  assert.match(await printed(script), /^7 true\n.* still running\n$/);
});

Deno.test("any ending of a module runs, in any case, however its editor saved it", async () => {
  const text = "#!/boot/sosh\nconsole.log(`é\n` as string);\n";
  const folder = project({ "PROG.TS": `\ufeff${text}`, "b.tsx": text.replaceAll("\n", "\r\n") })
    .replace("/PROG.TS", "");
  const units = Uint16Array.from(`\ufeff${text}`, (unit) => unit.charCodeAt(0));
  Deno.writeFileSync(`${shop.share}/${folder}/c.mts`, new Uint8Array(units.buffer));
  for (const name of ["PROG.TS", "b.tsx", "c.mts"]) {
    assert.equal(await printed(`${folder}/${name}`), "é\n\n");
  }
});

Deno.test("what cannot be loaded is named, with the cure", async () => {
  const causes = {
    "left-pad/lib": /the package left-pad is not in node_modules.* `npm install left-pad`/,
    "npm:@scope/name@2": /`npm install @scope\/name`/,
    "jsr:@std/path": /SOS fetches nothing/,
    "https://example.com/a.ts": /SOS fetches nothing/,
    "util.ts": /write ".\/util.ts"/,
    "sos": /a program imports libsos/,
    "node:nothing": /Node has no such module/,
    "./gone": /there is no file \/home\/project\d+\/gone$/,
    "./addon.node": /addon.node is a native addon/,
    "./broken.json": /broken.json:2:1: /,
    "./lacks.ts": /lacks.ts:2:10: No matching export in ".*\/has.js" for import "valeu"$/,
    "./deep.js": /deep.js: nested too deeply$/,
    "./huge.js": /huge.js: more than 32 MiB of source$/,
    "./broken/a.js": /broken\/package.json is not valid JSON/,
  };
  const main = project({
    "main.ts": `for (const name of ${JSON.stringify(Object.keys(causes))}) {
      await import(name).catch((error) => console.log(error.message)); }`,
    "addon.node": "",
    "broken.json": "{\n,}",
    "lacks.ts": `type T = 1;\nimport { valeu } from "./has.js"; valeu;`,
    "has.js": "export let value;",
    "deep.js": "[".repeat(100_000),
    "huge.js": "",
    "broken/package.json": "{",
    "broken/a.js": "",
  });
  Deno.truncateSync(`${shop.share}/${main.replace("main.ts", "huge.js")}`, (32 << 20) + 1);
  const lines = (await printed(main)).split("\n");
  Object.values(causes).forEach((cause, index) => assert.match(lines[index]!, cause));
});

Deno.test("virtual time is the same whether or not the cache has a file", async () => {
  const main = project({
    "main.ts":
      `import { sum } from "./large.ts"; console.log(sum(), Function("return 1")(), performance.now());`,
    "large.ts": `// ${crypto.randomUUID()}\nexport const sum = (): number => ${
      "1 + ".repeat(2000)
    } 1;`,
  });
  const once = async () =>
    (await run(`${shop.share}/${main}`, [], { share: shop.share, clock: "virtual" })).stdout;
  const cold = await once();
  assert.match(cold, /^2001 1 \d/);
  assert.equal(await once(), cold);
});

Deno.test("a description's server and program import from their project, and no further", async () => {
  const uses = `import greet from "greet"; import data from "./data.json" with { type: "json" };
    import note from "./note.txt" with { type: "text" }; import { EventEmitter } from "node:events";
    import { outside } from "../outside.ts";
    const load = (name: string) => import(name).then((it) => it.default, (error) => error.code);
    console.log(greet(data.name), note, EventEmitter.name, outside, Function("return 1")(),
      await load("./late.ts"), await load("../secret.ts"), await load("./link.ts"), await load("./.env"));`;
  const folder = `${shop.share}/${
    project({
      "outside.ts": `export const outside = "named";`,
      "secret.ts": `export default "the secret";`,
      "app/package.json": {},
      "app/server.ts": `${uses} (await import("libsos")).serve([]);`,
      "app/program.ts": uses,
      "app/late.ts": `export default "late" as string;`,
      "app/data.json": { name: "you" },
      "app/note.txt": "note",
      "app/.env": "KEY=1",
      "app/node_modules/greet/index.js": `module.exports = (name) => "hello " + name;`,
    }).replace("outside.ts", "app")
  }`;
  Deno.symlinkSync("../secret.ts", `${folder}/link.ts`);
  const entry = new URL(`file://${folder}/server.ts`);
  const Own = protocol("own", { nothing: call({}, {}) });
  const { stdout, messages } = await run("mine", [], {
    system: {
      servers: [
        ...defaultSystem.servers,
        { name: "own", entry, protocols: [Own], priority: 190, budget: "10ms/10ms" },
      ],
      programs: { mine: new URL(`file://${folder}/program.ts`) },
    },
  });
  const line = `hello you note EventEmitter named 1 late${" ERR_MODULE_NOT_FOUND".repeat(3)}`;
  assert.deepEqual([stdout, messages], [`${line}\n`, [`own: ${line}`]]);
});
