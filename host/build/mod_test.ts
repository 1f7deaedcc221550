import assert from "node:assert/strict";
import { keepToolsLoaded } from "../../tests/support/bare_worker.ts";
import { BuildError, buildGuest, buildTrusted } from "./mod.ts";

keepToolsLoaded();

type Files = Record<string, string | Uint8Array>;

function guest(files: Files, reads: string[] = []) {
  return buildGuest("/home/main.ts", (path) => {
    reads.push(path);
    const file = files[path];
    return Promise.resolve(typeof file === "string" ? new TextEncoder().encode(file) : file);
  });
}

function refused(files: Files, message: string | RegExp) {
  return assert.rejects(guest(files), (error: Error) => {
    assert.ok(error instanceof BuildError, error.stack);
    if (typeof message === "string") assert.equal(error.message, message);
    else assert.match(error.message, message);
    return true;
  });
}

function folder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

Deno.test("a guest's imports are read from the guest, alike whether cached or not", async () => {
  const files = {
    "/home/main.ts": `import { a } from "./lib/a.ts"; import type { T } from "./types.ts";
      import data from "../../../data.json" with { type: "json" }; import { args } from "libsos";
      console.log(a, data, args, "${crypto.randomUUID()}");`,
    "/home/lib/a.ts": `export { b as a } from "/tmp/b.js";`,
    "/tmp/b.js": `import "../home/main.ts"; export const b = "from b";`,
    "/data.json": `{ "from": "the data" }`,
  };
  const cold: string[] = [], warm: string[] = [];
  const image = await guest(files, cold);
  assert.deepEqual(await guest(files, warm), image);
  assert.deepEqual(cold, ["/home/main.ts", "/home/lib/a.ts", "/data.json", "/tmp/b.js"]);
  assert.deepEqual(warm, cold);
  assert.ok(image.code.includes("from b") && image.code.includes("the data") && !image.trusted);
});

Deno.test("a guest's import cannot reach the host", async () => {
  using host = folder();
  const secret = `${host.path}/secret.ts`;
  Deno.writeTextFileSync(secret, `console.log("the secret");`);
  const specifiers = [
    secret,
    `../../..${secret}`,
    `file://${secret}`,
    `libsos/../../../../../..${secret}`,
    `zod/../../../../../../../..${secret}`,
    "host/build/cache.ts",
    "data:text/javascript,for(;;);",
    "node:fs",
    "npm:zod",
    "typescript",
    "sos:entry",
  ];
  for (const specifier of specifiers) {
    const main = `\nimport "${specifier}";`;
    await refused({ "/home/main.ts": main }, /^\/home\/main.ts:2:8: cannot import/);
  }
  const pattern = `\`../../../..${host.path}/\${globalThis.name}.ts\``;
  const calls = ["import", "require", "(require)", "module.require", "require.resolve"]
    .flatMap((load) => [`${load}("${secret}");`, `${load}(${pattern});`]);
  const { code } = await guest({ "/home/main.ts": calls.join("\n") });
  assert.ok(!code.includes("the secret"));
});

Deno.test("a fault in the source is named by file, line and column", async () => {
  await refused(
    { "/home/main.ts": `import "./b.ts";`, "/home/b.ts": "type T = 1;\n\nlet x: T = ;" },
    `/home/b.ts:3:12: Unexpected ";"`,
  );
  await refused(
    { "/home/main.ts": `type T = 1;\nimport "./gone.ts";` },
    `/home/main.ts:2:8: cannot import "./gone.ts": there is no file /home/gone.ts`,
  );
  await refused(
    { "/home/main.ts": `type T = 1;\nimport { nothing } from "libsos"; nothing();` },
    `/home/main.ts:2:10: No matching export in "libsos/mod.ts" for import "nothing"`,
  );
  await refused({}, "/home/main.ts: no such file");
  await refused({ "/home/main.ts": "[".repeat(50_000) + "]".repeat(50_000) }, /nested too deeply/);
  await refused({ "/home/main.ts": new Uint8Array((8 << 20) + 1) }, /more than 8 MiB of source/);
});

Deno.test("the meter's names cannot be shadowed or used, however they are spelled", async () => {
  const sources = [
    "let __sos_steps = [1e9]; for (;;);",
    "function f(\\u005f_sos_refill) { for (;;); } f(() => {});",
    "console.log({ __sos_steps });",
  ];
  for (const source of sources) await refused({ "/home/main.ts": source }, /are reserved/);
  await refused(
    { "/home/main.ts": `import "./w.js";`, "/home/w.js": "with (new Proxy({}, {})) for (;;);" },
    /^\/home\/w.js:1:1: With statements/,
  );
});

Deno.test("a byte-order mark, UTF-16, CRLF and #! change nothing", async () => {
  const text = `#!/boot/sosh\nconsole.log(\`é\n\`);\n`;
  const { code } = await guest({ "/home/main.ts": text });
  const utf16 = (little: boolean) => {
    const view = new DataView(new ArrayBuffer(2 * text.length + 2));
    [...`\ufeff${text}`].forEach((unit, i) => view.setUint16(2 * i, unit.charCodeAt(0), little));
    return new Uint8Array(view.buffer);
  };
  for (const saved of [`\ufeff${text}`, text.replaceAll("\n", "\r\n"), utf16(true), utf16(false)]) {
    assert.equal((await guest({ "/home/main.ts": saved })).code, code);
  }
});

Deno.test("a trusted build follows edits, and survives a damaged or unusable cache", async () => {
  using work = folder();
  const cacheFolder = `${work.path}/cache`;
  const entry = new URL(`file://${work.path}/server.ts`);
  const build = async () => (await buildTrusted(entry, { cacheFolder })).code;
  Deno.writeTextFileSync(entry, `import { word } from "./word.ts"; globalThis.word = word;`);
  Deno.writeTextFileSync(`${work.path}/word.ts`, `export const word = "first";`);
  const [first, concurrent] = await Promise.all([build(), build()]);
  assert.match(first, /first/);
  assert.equal(concurrent, first);

  Deno.writeTextFileSync(`${work.path}/word.ts`, `export const word = "second";`);
  const second = await build();
  assert.match(second, /second/);

  const damages = [
    (text: string) => text.slice(0, 99),
    (text: string) => text.replaceAll("second", "broken"),
  ];
  for (const damage of damages) {
    for (const { name } of Deno.readDirSync(`${cacheFolder}/build-1`)) {
      const path = `${cacheFolder}/build-1/${name}`;
      Deno.writeTextFileSync(path, damage(Deno.readTextFileSync(path)));
    }
    assert.equal(await build(), second);
  }
  Deno.removeSync(cacheFolder, { recursive: true });
  Deno.writeTextFileSync(cacheFolder, "a file in the folder's place");
  assert.equal(await build(), second);
});

Deno.test("of zod/mini, a server holds only what it uses", async () => {
  using work = folder();
  const entry = new URL(`file://${work.path}/server.ts`);
  Deno.writeTextFileSync(entry, `import * as z from "zod/mini"; z.number().parse(1);`);
  const { sources } = await buildTrusted(entry);
  assert.ok(sources.some((source) => source.startsWith("zod/")));
  assert.ok(!sources.some((source) => source.includes("locales")));
});
