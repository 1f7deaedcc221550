import assert from "node:assert/strict";
import { keepToolsLoaded } from "../../tests/support/bare_worker.ts";
import { Cache } from "./cache.ts";
import { importLinked } from "./linked_import.ts";

keepToolsLoaded();

function project(files: Record<string, string>) {
  const path = Deno.realPathSync(Deno.makeTempDirSync());
  const write = (name: string, text: string) => Deno.writeTextFileSync(`${path}/${name}`, text);
  for (const [name, text] of Object.entries(files)) write(name, text);
  const cache = new Cache(`${path}/cache`);
  // deno-lint-ignore no-explicit-any
  const load = (url = new URL(`file://${path}/main.ts`)) => importLinked<any>(url, cache);
  return { path, write, load, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

Deno.test("a linked module behaves as the module does", async () => {
  using work = project({
    "main.ts": `import { basename } from "node:path";
      import * as z from "zod/mini";
      import { log } from "./log.ts";
      let calls = 0, last: number;
      export async function run() {
        [last] = [++calls];
        log.push("before");
        const { Late } = await import("./late.ts");
        const refused = !z.number().safeParse("").success;
        return [...log, last, Late.self().name, import.meta.url, basename("a/b"), refused];
      }`,
    "log.ts": `export const log: string[] = [];`,
    "late.ts": `import { log } from "./log.ts";
      log.push(await Promise.resolve("late"));
      export class Late { static self = () => Late; }`,
  });
  const plain = await work.load();
  const expected = await plain.exports.run();
  await plain.keep();
  // The first of these has no bytecode, and the second has.
  for (let round = 0; round < 2; round++) {
    const { exports, keep } = await work.load();
    assert.notEqual(exports.run, plain.exports.run);
    assert.deepEqual(await exports.run(), expected);
    await keep();
  }
});

Deno.test("a linked module is not used once one of its files has changed", async () => {
  using work = project({
    "main.ts": `export { word } from "./word.ts"; export const run = () => {};`,
    "word.ts": `export const word = "the earlier";`,
  });
  const plain = await work.load();
  await plain.keep();
  work.write("word.ts", `export const word = "the later";`);
  const stale = await work.load();
  assert.equal(stale.exports.run, plain.exports.run);
  await stale.keep();
  assert.equal((await work.load()).exports.word, "the later");
});

Deno.test("a module with an export that changes is refused, not linked wrongly", async () => {
  using work = project({ "main.ts": `export let count = 0; export const add = () => count++;` });
  await assert.rejects((await work.load()).keep(), /the export count changes/);
});

Deno.test("the sos command can be linked", async () => {
  using work = project({});
  const url = new URL("../../scripts/cli/main.ts", import.meta.url);
  const plain = await work.load(url);
  await plain.keep();
  const { main } = (await work.load(url)).exports;
  assert.equal(typeof main, "function");
  assert.notEqual(main, plain.exports.main);
});
