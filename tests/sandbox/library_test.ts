// evaluate, load and call, as docs/sandbox.md describes them.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { sandbox, UsageError } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { failureOf, PATIENT } from "./support.ts";

const ECHO = "export default (input: unknown) => input";

Deno.test("a sandbox", async (t) => {
  await using box = await sandbox({ ...PATIENT, env: { GREETING: "hello" } });

  await t.step("an error that quotes a function shows no meter", async () => {
    const message = "() => 1 could not be cloned.";
    await assert.rejects(box.evaluate("export default { f: () => 1 }"), { message });
  });

  await t.step("the default export is the result, or gives it", async () => {
    assert.equal(await box.evaluate("export default 6 * 7 as number"), 42);
    assert.equal(await box.evaluate("export default await Promise.resolve(1)"), 1);
    assert.equal(await box.evaluate("export default async (n) => n + 1", { input: 1 }), 2);
    assert.equal(await box.evaluate("export const then = () => {}"), undefined);
    assert.equal(await box.evaluate("export default process.env.GREETING"), "hello");
    const later = "export default new Promise((go) => { setInterval(() => go(3), 5) })";
    assert.equal(await box.evaluate(later), 3);
  });

  await t.step("values cross as by structuredClone", async () => {
    const input: Record<string, unknown> = {
      kinds: [new Date(5), /a/gi, 2n ** 70n, new Map([[{}, new Set([NaN])]]), undefined, -0],
      bytes: new Uint16Array([1, 2, 3]).subarray(1),
      error: new RangeError("far", { cause: "away" }),
    };
    input.self = input;
    assert.deepEqual(await box.evaluate(ECHO, { input }), structuredClone(input));
    const large = Uint8Array.from({ length: 5 << 20 }, (_, index) => index % 251);
    const back = await box.evaluate<Uint8Array>(ECHO, { input: large });
    assert.ok(back.length === large.length && back.every((byte, at) => byte === large[at]));
  });

  await t.step("a value that cannot cross is refused, on either side", async () => {
    await assert.rejects(box.evaluate(ECHO, { input: () => 1 }), UsageError);
    await assert.rejects(
      box.evaluate(ECHO, { input: new Uint8Array(65 << 20) }),
      /more than 64 MiB/,
    );
    assert.match((await failureOf(box.evaluate("export default [() => 1]"))).message, /cloned/);
    const large = box.evaluate("export default new Uint8Array(65 << 20)", { memory: "256M" });
    assert.match((await failureOf(large)).message, /64 MiB at most/);
    const holes = `const holes = () => Object.assign([], { 30000000: 1 });
      export default [holes(), holes()];`;
    assert.match((await failureOf(box.evaluate(holes))).message, /would take over 256 MiB/);
  });

  await t.step("a host function gives a value or a promise, as it does in the host", async () => {
    const functions = {
      double: (n: number) => n * 2,
      slowly: (n: number) => new Promise((go) => setTimeout(go, 20 - n, n)),
      refuse() {
        throw new RangeError("no");
      },
      refuseLater: () => Promise.reject(new Error("not now")),
      secret: () => () => "the host's own source",
      nested: () => box.evaluate("export default 'inner'"),
    };
    const result = await box.evaluate<Record<string, unknown>>(
      `import * as host from "host";
      const caught = async (call) => { try { await call() } catch (error) { return error } };
      const refused = await caught(host.refuse);
      export default {
        double: host.double(4),
        slowly: await Promise.all([1, 2, 3].map((n) => host.slowly(n))),
        refused: [refused instanceof RangeError, refused.stack],
        later: (await caught(host.refuseLater)).message,
        secret: (await caught(host.secret)).message,
        nested: await host.nested(),
      };`,
      { functions },
    );
    const { refused, ...rest } = result;
    assert.deepEqual(rest, {
      double: 8,
      slowly: [1, 2, 3],
      later: "not now",
      secret: "the result of secret cannot be copied, or is too large",
      nested: "inner",
    });
    assert.match(`${refused}`, /^true,RangeError: no(\n +at .*\[source\]\.ts:\d+:\d+\)?)+$/);
  });

  await t.step("an error has the guest's name, message and stack, and a status", async () => {
    const error = await failureOf(box.evaluate(
      `type Order = { item: string };
      function check(order: Order): never {
        throw new TypeError("no " + order.item);
      }
      export default (order: Order) => { console.log("checking"); check(order); };`,
      { input: { item: "tea" }, name: "orders.ts" },
    ));
    assert.deepEqual([error.name, error.message, error.status], ["TypeError", "no tea", 1]);
    assert.match(
      error.stack!,
      /^TypeError: no tea\n +at check \(\/home\/orders.ts:3:15\)\n.*orders.ts:5:\d+\)?$/,
    );
    assert.equal(error.report.stdout, "checking\n");
    const cases: [string, number, RegExp][] = [
      ["throw { code: 5 }", 1, /^\{ code: 5 \}$/],
      ["setTimeout(() => { throw new Error('late') }); await new Promise(() => {})", 1, /^late$/],
      ["Promise.reject(new Error('unhandled')); export default 1", 1, /^unhandled$/],
      ["export default new Promise(() => {})", 1, /nothing can settle/],
      ["process.exit(7)", 7, /ended with status 7/],
      ["const x = ;", 126, /\[source\]\.ts:1:11/],
      ["import 'absent'", 126, /absent/],
      ["import { absent } from 'host'; absent()", 126, /absent/],
    ];
    for (const [source, status, message] of cases) {
      const error = await failureOf(box.evaluate(source));
      assert.equal(error.status, status, source);
      assert.match(error.message, message);
    }
  });

  await t.step("a report has what was printed and used, by its children too", async () => {
    const { value, stdout, stderr, cpuMilliseconds, memoryBytes } = await box.evaluateWithReport(
      `import { spawnSync } from "node:child_process";
      globalThis.kept = new Uint8Array(20 << 20);
      console.log("one"); console.error("two");
      spawnSync("hello", { stdio: "inherit" });
      for (const end = performance.now() + 50; performance.now() < end;);
      export default "done";`,
    );
    assert.deepEqual([value, stdout, stderr], ["done", "one\nHello from C on SOS\n", "two\n"]);
    assert.ok(cpuMilliseconds > 10, `${cpuMilliseconds}`);
    assert.ok(memoryBytes >= 20 << 20 && memoryBytes < 128 << 20, `${memoryBytes}`);
  });

  await t.step(
    "a plugin keeps its state, answers calls at once, and outlives an error",
    async () => {
      const plugin = await box.load(
        `let count = 0, release;
      export const add = (amount: number) => { console.log(amount); return count += amount; };
      export const hold = () => new Promise((go) => release = go);
      export const free = () => release("freed");
      export function fail() { throw new Error("once"); }`,
      );
      assert.deepEqual([await plugin.call("add", 2), await plugin.call("add", 3)], [2, 5]);
      assert.deepEqual(await Promise.all([plugin.call("hold"), plugin.call("free")]), [
        "freed",
        undefined,
      ]);
      assert.equal((await plugin.report()).stdout, "2\n3\n");
      assert.equal((await failureOf(plugin.call("fail"))).message, "once");
      assert.match(
        (await failureOf(plugin.call("ad"))).message,
        /no function "ad"; it has add, fail/,
      );
      assert.equal(await plugin.call("add", 1), 6);
      await plugin.stop();
      assert.equal((await plugin.report()).stdout, "1\n");
      assert.equal((await failureOf(plugin.call("add", 1))).message, "the plugin was stopped");
      assert.equal((await failureOf(box.load("throw new Error('at once')"))).message, "at once");
    },
  );

  await t.step("a share is the guest's /home, with its modules and packages", async () => {
    await using folder = await scratch();
    const files = {
      "data/node_modules/shout/package.json": `{ "main": "main.js" }`,
      "data/node_modules/shout/main.js": `module.exports = (text) => text.toUpperCase();`,
      "data/word.ts": `export default "word";`,
      "data/inside.ts": `export { default } from "./word.ts";`,
      "plugin.ts": `import shout from "shout"; import fs from "node:fs";
        export const save = (text: string) => fs.writeFileSync("saved", shout(text));`,
    };
    Deno.mkdirSync(`${folder.path}/data/node_modules/shout`, { recursive: true });
    for (const [name, text] of Object.entries(files)) {
      Deno.writeTextFileSync(`${folder.path}/${name}`, text);
    }
    const share = `${folder.path}/data`;
    const url = (name: string) => pathToFileURL(`${folder.path}/${name}`);
    await using plugin = await box.load(url("plugin.ts"), { share });
    await plugin.call("save", "quiet");
    assert.equal(Deno.readTextFileSync(`${share}/saved`), "QUIET");
    assert.equal(await box.evaluate(url("data/inside.ts"), { share }), "word");
  });

  await t.step("a mistake in the options is refused, and never ignored", async () => {
    const cases: [unknown, object, RegExp][] = [
      ["", { timout: "1s" }, /no option "timout"; did you mean timeout\?/],
      ["", { timeout: 500 }, /a number counts nanoseconds/],
      ["", { budget: "20ms/10ms" }, /^budget: .* longer than its period/],
      ["", { memory: "1K" }, /^memory: must be from 1M/],
      ["", { share: "/no/such/folder" }, /^share: .* no such folder/],
      ["", { functions: { price: 5 } }, /functions must be like/],
      ["", { name: "../x.ts" }, /name must be a file name/],
      [5, {}, /must be a module's text, or a file: URL/],
      [new URL("https://example.com/x.ts"), {}, /nothing is fetched/],
      [new URL("file:///no/such/file.ts"), {}, /no such file/i],
    ];
    for (const [source, options, message] of cases) {
      await assert.rejects(box.evaluate(source as string, options), {
        name: "UsageError",
        message,
      });
    }
    await assert.rejects(box.load("", { input: 1 } as object), /no option "input"/);
  });

  await t.step("stopping it ends what is running, and refuses more", async () => {
    const { promise: running, resolve } = Promise.withResolvers<void>();
    const source = `import { started } from "host"; started(); for (;;);`;
    const spinning = failureOf(box.evaluate(source, { functions: { started: resolve } }));
    await running;
    await box.stop();
    assert.deepEqual([(await spinning).status, (await spinning).message], [
      143,
      "the sandbox was stopped",
    ]);
    await assert.rejects(box.evaluate(ECHO), /the sandbox has been stopped/);
  });
});
