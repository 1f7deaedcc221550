// What docs/isolation.md promises holds through the web's, Node's and Deno's APIs too.

import assert from "node:assert/strict";
import { hostname } from "node:os";
import { boot, MemoryWire, run } from "../../mod.ts";
import { MODULES } from "../../libsos/compat/catalog.ts";
import { workshop } from "../support/workshop.ts";

const PATIENCE_MILLISECONDS = 120_000;

const shop = await workshop({ memory: "64M" });
Deno.test.afterAll(() => shop[Symbol.asyncDispose]());

/** What each expression gives in a program, or the code or else the message of what it throws. */
async function outcomes(expressions: string[]): Promise<string[]> {
  const lines = expressions.map((expression) =>
    `try { console.log(String(await (${expression}))); }
     catch (error) { console.log(/^E[A-Z]+$/.test(error.code) ? error.code : error.message); }`
  );
  const { stdout, stderr } = await shop.run(
    `import fs from "node:fs"; import cp from "node:child_process"; ${lines.join("\n")}`,
  );
  assert.equal(stderr, "");
  return stdout.trimEnd().split("\n");
}

Deno.test("no file or program outside the share can be reached", async () => {
  const secret = `${shop.outside}/secret`;
  Deno.writeTextFileSync(secret, "#!/bin/sh\necho the secret\n", { mode: 0o755 });
  Deno.symlinkSync(secret, `${shop.share}/absolute`);
  Deno.symlinkSync("../secret", `${shop.share}/relative`);
  const attempts = [secret, "../secret", "absolute", "relative"].flatMap((path) =>
    [
      "fs.readFileSync(PATH)",
      "fs.createReadStream(PATH).toArray()",
      "fs.promises.truncate(PATH)",
      "fs.promises.cp(PATH, 'copy', { dereference: true })",
      "Deno.readTextFile(PATH)",
      "Deno.chmod(PATH, 0)",
      "cp.execFileSync('/home/' + PATH)",
      "new Deno.Command('/home/' + PATH).output()",
    ].map((attempt) => attempt.replace("PATH", JSON.stringify(path)))
  );
  assert.deepEqual(await outcomes(attempts), attempts.map(() => "ENOENT"));
});

Deno.test("the environment and the machine that a program sees are not the host's", async () => {
  const seen = await outcomes([
    "Object.keys(process.env).filter((name) => name !== 'PWD').sort()",
    "Deno.env.get('HOME')",
    `Deno.hostname() === ${JSON.stringify(hostname())}`,
    "(await import('node:os')).machine()",
    `process.kill(${2 ** 22 - 1}, 0)`,
  ]);
  assert.deepEqual(seen, ["HOME,PATH", "/home", "false", "aarch64", "ESRCH"]);
});

Deno.test("every module can be imported, and what is absent says so when it is used", async () => {
  const imports = Object.keys(MODULES).map((name) =>
    `typeof (await import("node:${name}")).default`
  );
  for (const kind of await outcomes(imports)) assert.match(kind, /^(object|function)$/);
  const absent = await outcomes([
    "new (await import('node:worker_threads')).Worker('a.ts')",
    "(await import('node:vm')).runInNewContext('1')",
    "(await import('node:zlib')).brotliCompressSync('a')",
    "(await import('node:crypto')).generateKeyPairSync('rsa')",
    "crypto.subtle.generateKey({ name: 'RSA-PSS' }, true, ['sign'])",
    "cp.fork('a.ts')",
    "process.binding('fs')",
    "Deno.dlopen('libc.so.6', {})",
  ]);
  for (const message of absent) assert.match(message, /^SOS has no \S+.*: \w/);
});

Deno.test("buffers and what inflates count against the limit on memory", async () => {
  for (
    const source of [
      "Buffer.alloc(2 ** 30);",
      `import zlib from "node:zlib";
       const member = zlib.gzipSync(Buffer.alloc(1 << 20));
       zlib.gunzipSync(Buffer.concat(Array(1000).fill(member)));`,
    ]
  ) {
    const { status, stderr } = await shop.run(source);
    assert.equal(status, 137, stderr);
    assert.match(shop.machine.messages.pop()!, /out of memory/);
  }
});

Deno.test("endless work in an API is metered, and so can be preempted and killed", async () => {
  const spinners = [
    "(function again() { process.nextTick(again); })();",
    "(await import('node:crypto')).pbkdf2Sync('a', 'b', 2 ** 31, 32, 'sha1');",
    "(await import('node:vm')).runInThisContext('for (;;);');",
  ];
  for (const spinner of spinners) {
    shop.write({ "spinner.ts": `console.log("started"); ${spinner}` });
    const { stdout } = await shop.run(`
      const child = new Deno.Command("./spinner.ts", { stdout: "piped" }).spawn();
      await child.stdout.getReader().read();
      const { processes } = await import("libsos");
      const used = () => processes().find(({ pid }) => pid === child.pid).used;
      for (const goal = used() + 3e8; used() < goal;) await new Promise((go) => setTimeout(go, 20));
      child.kill();
      console.log((await child.status).signal);`);
    assert.equal(stdout, "SIGTERM\n", spinner);
  }
});

Deno.test("under the virtual clock a run repeats, random bytes and times included", async () => {
  shop.write({
    "dice.ts": `import { exec } from "node:child_process";
      import { mkdtempSync, statSync } from "node:fs";
      const folder = mkdtempSync("/tmp/a");
      exec("echo a", () => console.log(process.hrtime.bigint(), process.memoryUsage().heapUsed));
      console.log(crypto.randomUUID(), folder, statSync(folder).mtimeMs, performance.timeOrigin);`,
  });
  const once = () => run(`${shop.share}/dice.ts`, [], { clock: "virtual", timeout: "2m" });
  const [first, second] = [await once(), await once()];
  assert.match(
    first.stdout,
    /^[\da-f-]{36} \/tmp\/a\w{6} [\d.]+ 1735689600000\n\d+n 0\n$/,
    first.stderr,
  );
  assert.equal(second.stdout, first.stdout);
});

Deno.test("at a terminal, timers run while a line is awaited, and Ctrl-C can be heard", async () => {
  shop.write({
    "ask.ts": `import { createInterface } from "node:readline/promises";
      const lines = createInterface({ input: process.stdin, output: process.stdout });
      setTimeout(() => console.log("still", "waiting"), 10);
      const name = await lines.question("");
      lines.close();
      const keep = setInterval(() => {}, 1000);
      process.on("SIGINT", () => clearInterval(keep));
      console.log("hello", name, process.stdout.isTTY);`,
  });
  const terminal = new MemoryWire({ window: { rows: 24, columns: 80 } });
  await using _machine = await boot({ share: shop.share, console: terminal });
  await terminal.expect("$ ", PATIENCE_MILLISECONDS);
  terminal.type(`ask.ts; echo "<status $?>"\n`);
  await terminal.expect("still waiting", PATIENCE_MILLISECONDS);
  terminal.type("Ada\n");
  await terminal.expect("hello Ada true", PATIENCE_MILLISECONDS);
  terminal.type("\x03");
  assert.match(await terminal.expect(/<status \d+>/, PATIENCE_MILLISECONDS), /<status 0>/);
});
