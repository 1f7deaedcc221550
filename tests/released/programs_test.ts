// A program that was written or built against a release keeps working.

import assert from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT, command, sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { exportsOf, protocolsOf } from "./exports.ts";
import { fixture, fixtureJson, fixtureText, INPUTS } from "./support.ts";

Deno.test("every released name is still exported from its path", () => {
  const now = exportsOf(CHECKOUT);
  const lost = Object.entries<string[]>(fixtureJson("exports.json")).flatMap(([path, names]) =>
    names.filter((name) => ![name, name.replace("type ", "")].some((as) => now[path]?.includes(as)))
      .map((name) => `${path}: ${name}`)
  );
  assert.deepEqual(lost, []);
});

Deno.test("every released method has the same messages and routes", async () => {
  const now = await protocolsOf(CHECKOUT) as ReturnType<typeof fixtureJson>;
  for (const { name, methods } of Object.values<typeof now>(fixtureJson("protocols.json.gz"))) {
    for (const [method, was] of Object.entries(methods)) {
      // As text, since the order of the fields is the order of the words.
      const is = now[name]?.methods[method];
      assert.equal(JSON.stringify(is), JSON.stringify(was), `${name}.${method}`);
    }
  }
});

Deno.test("every name of the released C headers is still there", () => {
  const names = (text: string) => new Set(text.replace(/\/\*.*?\*\//gs, "").match(/\b_*sos_\w+/gi));
  const include = `${CHECKOUT}libsos/c/include`;
  const headers = readdirSync(include, { recursive: true }).filter((file) =>
    /\.h$/.test(`${file}`)
  );
  const now = names(headers.map((file) => Deno.readTextFileSync(`${include}/${file}`)).join("\n"));
  const released = names(fixtureText("headers.h.gz"));
  assert.ok(released.size > 500);
  assert.deepEqual([...released.difference(now)], []);
});

Deno.test("a released system serves its own client and a C client's old binary", async () => {
  await using folder = await scratch();
  cpSync(`${INPUTS}/counter`, folder.path, { recursive: true });
  Deno.writeFileSync(`${folder.path}/client`, fixture("client.gz"), { mode: 0o755 });
  const stdin = "counter-client 7\ncrash counter\n./client 5\n./client 0\n";
  const words = ["boot", "--system", "system.ts", "--share", "."];
  const { status, stdout } = await sos(words, { cwd: folder.path, stdin });
  assert.equal(stdout, "the total is 7\nthe total is 12\n./client: Invalid argument\n");
  assert.equal(status, 1);
});

Deno.test(
  "a header that a release generated still compiles and runs",
  needs(COMPILER),
  async () => {
    await using folder = await scratch();
    const cwd = folder.path;
    cpSync(`${INPUTS}/counter`, cwd, { recursive: true });
    Deno.writeFileSync(`${cwd}/protocol.h`, fixture("protocol.h"));
    assert.equal((await sos(["cc", "client.c", "-o", "client"], { cwd })).stderr, "");
    const { stdout } = await sos(["run", "--system", "system.ts", "./client", "9"], { cwd });
    assert.equal(stdout, "the total is 9\n");
  },
);

Deno.test("a folder from a released sos new runs, though its imports lack new libraries", async () => {
  await using folder = await scratch();
  cpSync(`${INPUTS}/counter`, folder.path, { recursive: true });
  const imports = {
    sos: `file://${CHECKOUT}mod.ts`,
    libsos: `file://${CHECKOUT}libsos/mod.ts`,
    "libsos/": `file://${CHECKOUT}libsos/`,
    zod: "npm:zod@4.6.7",
    typescript: "npm:typescript@6.0.3",
    esbuild: "npm:esbuild@0.28.2",
    "@noble/hashes": "npm:@noble/hashes@2.4.0",
  };
  const config = { imports, unstable: ["worker-options"], nodeModulesDir: "none", lock: false };
  Deno.writeTextFileSync(`${folder.path}/deno.json`, JSON.stringify(config));
  Deno.writeTextFileSync(
    `${folder.path}/main.ts`,
    `import { run } from "sos";
    import system from "./system.ts";
    console.log((await run("counter-client", ["4"], { system })).stdout);`,
  );
  const options = { cwd: folder.path, env: { SOS_CACHE: `${folder.path}/cache` } };
  const { stdout, stderr } = await command([Deno.execPath(), "run", "-qA", "main.ts"], options);
  assert.equal(stdout, "the total is 4\n\n", stderr);
});
