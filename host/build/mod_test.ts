import assert from "node:assert/strict";
import { keepToolsLoaded } from "../../tests/support/bare_worker.ts";
import { buildTrusted } from "./mod.ts";

keepToolsLoaded();

function folder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

async function followsEdits(bundled: boolean) {
  using work = folder();
  const cacheFolder = `${work.path}/cache`;
  const entry = new URL(`file://${work.path}/server.ts`);
  const build = async () => JSON.stringify(await buildTrusted(entry, { cacheFolder, bundled }));
  Deno.writeTextFileSync(entry, `import { word } from "./word.ts"; globalThis.word = word;`);
  Deno.writeTextFileSync(`${work.path}/word.ts`, `export const word = "the earlier";`);
  const [first, concurrent] = await Promise.all([build(), build()]);
  assert.match(first, /the earlier/);
  assert.equal(concurrent, first);

  Deno.writeTextFileSync(`${work.path}/word.ts`, `export const word = "the later";`);
  const second = await build();
  assert.match(second, /the later/);

  const damages = [
    (text: string) => text.slice(0, 99),
    (text: string) => text.replaceAll("the later", "the wrong"),
  ];
  for (const damage of damages) {
    for (const { name } of Deno.readDirSync(`${cacheFolder}/build-3`)) {
      const path = `${cacheFolder}/build-3/${name}`;
      Deno.writeTextFileSync(path, damage(Deno.readTextFileSync(path)));
    }
    assert.equal(await build(), second);
  }
  Deno.removeSync(cacheFolder, { recursive: true });
  Deno.writeTextFileSync(cacheFolder, "a file in the folder's place");
  assert.equal(await build(), second);
}

for (const [what, bundled] of [["a bundle", true], ["a project", false]] as const) {
  Deno.test(`${what} follows edits, and survives a damaged or unusable cache`, () =>
    followsEdits(bundled));
}

Deno.test("of zod/mini, a bundle holds only what it uses", async () => {
  using work = folder();
  const entry = new URL(`file://${work.path}/server.ts`);
  Deno.writeTextFileSync(entry, `import * as z from "zod/mini"; z.number().parse(1);`);
  const { sources } = await buildTrusted(entry, { bundled: true });
  assert.ok(sources.some((source) => source.startsWith("npm/zod@")));
  assert.ok(!sources.some((source) => source.includes("locales")));
});
