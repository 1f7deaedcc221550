// The guards around a TypeScript program, on the whole system: docs/isolation.md's promises.

import assert from "node:assert/strict";
import { run } from "../mod.ts";
import { keepToolsLoaded } from "./support/bare_worker.ts";
import { sos } from "./support/cli.ts";
import { type Workshop, workshop } from "./support/workshop.ts";

keepToolsLoaded();

let shop: Workshop;
Deno.test.beforeAll(async () => void (shop = await workshop({ memory: "32M" })));
Deno.test.afterAll(() => shop[Symbol.asyncDispose]());

/** The shell answers, no other process is left, and no server had to be restarted. */
async function assertUnharmed({ shell, machine }: Workshop = shop): Promise<void> {
  const { stdout } = await shell("ps");
  assert.match(stdout, /sosh/);
  assert.doesNotMatch(stdout, /\.ts|spin/);
  assert.equal(machine.stats().restarts, 0, machine.messages.join("\n"));
}

const ROUTES = {
  "WebAssembly.compile": "ReferenceError",
  "Atomics.wait": "ReferenceError",
  "self.postMessage()": "TypeError",
  "import('ext:core/mod.js')": "TypeError",
  "import('data:text/javascript,1')": "TypeError",
  "import('libsos/loader/mod.ts')": "TypeError",
  "(0, eval)(`import('data:text/javascript,1')`)": "TypeError",
  "Reflect.get(globalThis, Symbol.for('sos.port')).enter = () => {}": "TypeError",
  "Reflect.get(globalThis, Symbol.for('sos.port')).compiler.compile = () => {}": "TypeError",
};

Deno.test("no route leads to the host", async () => {
  const attempts = Object.keys(ROUTES).map((route) =>
    `try { await (${route}); console.log("open"); } catch (error) { console.log(error.name); }`
  );
  const outcomes = (await shop.run(attempts.join("\n"))).stdout.split("\n");
  assert.deepEqual(
    Object.fromEntries(Object.keys(ROUTES).map((it, i) => [it, outcomes[i]])),
    ROUTES,
  );
});

Deno.test("imports and files reach nothing outside the share", async () => {
  const secret = `${shop.outside}/secret.ts`;
  Deno.writeTextFileSync(secret, `console.log("the secret");`);
  Deno.symlinkSync(secret, `${shop.share}/absolute.ts`);
  Deno.symlinkSync("../secret.ts", `${shop.share}/relative.ts`);
  const paths = [secret, "../secret.ts", "/home/../secret.ts", "./absolute.ts", "./relative.ts"];
  const specifiers = [...paths, `file://${secret}`, "escapes", "#escapes", "mapped"];
  shop.write({
    "node_modules/escapes/package.json": JSON.stringify({ main: `../../../../..${secret}` }),
    "package.json": JSON.stringify({ imports: { "#escapes": "./relative.ts" } }),
    "deno.json": JSON.stringify({ imports: { mapped: secret } }),
  });
  const refused = await shop.run(`import "${secret}";`);
  assert.equal(refused.status, 126);
  assert.match(refused.stderr, /main.ts:1:8: cannot import/);
  shop.write({ "require.cjs": "module.exports = require;" });
  const loads = await shop.run(`import require from "./require.cjs";
    const asText = (name) => import(name, { with: { type: "text" } });
    for (const name of ${JSON.stringify(specifiers)}) {
      for (const load of [(name) => import(name), asText, require]) {
        await Promise.try(load, name).catch((error) => console.log(/there is no file/.test(error)));
      }
    }`);
  assert.equal(loads.stdout, "true\n".repeat(3 * specifiers.length));
  const { stdout } = await shop.run(`import { readTextFile } from "libsos";
    for (const path of ${JSON.stringify(paths)}) {
      try { console.log(readTextFile(path)); } catch (error) { console.log(error.name); }
    }`);
  assert.equal(stdout, "ENOENT\n".repeat(paths.length));
  assert.match((await shop.run("let __sos_steps = [1e9];")).stderr, /main.ts:1:5: .* reserved/);
});

const RUNAWAYS = {
  loop: "for (;;) {}",
  promises: "const next = () => Promise.resolve().then(next); next();",
  generator: "function* all() { for (;;) yield; } for (const _ of all());",
  getter: "new Set({ [Symbol.iterator]: () => ({ next: Object.bind(0, { get done() {} }) }) });",
  timers: "setInterval(() => {}, 0);",
  patched:
    `performance.now = () => 0; Math.min = Math.max = Math.ceil = () => 1e9; Reflect.apply = () => {};
    Function.prototype.call = () => {}; Object.prototype[0] = 1e9;
    globalThis["__sos" + "_refill"] = () => {}; globalThis["__sos" + "_steps"] = [1e9]; for (;;);`,
  compiler: `for (let n = 0;; n++) new Function("return " + n);`,
  messages: `import { sos } from "libsos"; for (;;) sos.myId();`,
};

Deno.test("runaways keep to their budgets while the shell answers, and kill ends them", async () => {
  await using virtual = await workshop({ clock: "virtual" });
  const names = Object.keys(RUNAWAYS).map((name) => `${name}.ts`);
  virtual.write(Object.fromEntries(Object.values(RUNAWAYS).map((text, i) => [names[i], text])));
  const { stdout, stderr } = await virtual.run(`
    import { kill, processes, sleep, spawn, uptime, wait } from "libsos";
    const share = { budget: 0.5e6, period: 10e6 };
    const children = ${JSON.stringify(names)}.map((name) => spawn(name, [], { share }));
    const used = () => { const rows = processes(); return children.map((child) => rows.find(({ pid }) => pid === child).used); };
    const [start, before] = [uptime(), used()];
    sleep(100);
    const shares = used().map((time, i) => (time - before[i]) / 1000 / (uptime() - start));
    console.log(JSON.stringify(children.map((child, i) => [shares[i], (kill(child), wait(child).status)])));`);
  assert.equal(stderr, "");
  (JSON.parse(stdout) as [number, number][]).forEach(([share, status], index) => {
    // Ten budgets, give or take one.
    assert.ok(share > 0.04 && share <= 0.056, `${names[index]} had ${share} of the core`);
    assert.equal(status, 137, names[index]);
  });
  await assertUnharmed(virtual);
});

Deno.test("--budget gives a program exactly its share of virtual time", async () => {
  shop.write({
    "count.ts": `const start = performance.now();
      for (let step = 0; step < 2e6; step++);
      console.log(performance.now() - start);`,
  });
  const took = async (budget?: string) =>
    Number((await run(`${shop.share}/count.ts`, [], { clock: "virtual", budget })).stdout);
  // Two million steps of 10 ns: ten budgets, the first and last of which need not be waited out.
  assert.ok(Math.abs(await took() - 20) < 0.1);
  const limited = await took("2ms/10ms");
  assert.ok(limited >= 92 && limited <= 101, `${limited} ms`);
});

const HOGS = {
  "its heap": "for (const kept = [];;) kept.push({ n: kept.length });",
  "array buffers": "for (const kept = [];;) kept.push(new Uint8Array(1e5).fill(1));",
  "one array buffer": "new Uint8Array(4e9).fill(1);",
  "strings": "for (const kept = [];;) kept.push('x'.repeat(1e5).toUpperCase());",
  "compiled functions":
    `for (const kept = [];;) kept.push(Function("//" + kept.length + " ".repeat(1e6)));`,
  "promises":
    "for (let last = new Promise(() => {}), first = last;; first.n = last = last.then());",
};

for (const [name, source] of Object.entries(HOGS)) {
  Deno.test(`a program that fills ${name} is killed alone, at --memory`, async () => {
    const { status, stderr } = await shop.run(source);
    assert.equal(status, 137);
    assert.match(stderr + shop.machine.messages.at(-1), /out of memory: over its limit of 32 MiB/);
    await assertUnharmed();
  });
}

Deno.test("a program that overflows its stack ends alone, with the reason", async () => {
  const { status, stderr } = await shop.run(
    "function dive(): number { return dive() + 1; }\ndive();",
  );
  assert.equal(status, 1);
  assert.match(stderr, /Maximum call stack size exceeded\n +at dive \(\/home\/main.ts:1:/);
  await assertUnharmed();
});

Deno.test("rubbish in a program's own buffer harms only itself", async () => {
  const source = `import { args } from "libsos";
    const port = Reflect.get(globalThis, Symbol.for("sos.port"));
    const halves = new Int32Array(port.buffer, 0, 2048);
    let state = Number(args[0]);
    const random = () => (state = Math.imul(state, 1664525) + 1013904223 | 0) >>> 8;
    for (let round = 0; round < 2000; round++) {
      // Small numbers are the ones that name a system call, a capability or a length.
      for (let i = 0; i < halves.length; i++) halves[i] = random() % 8 ? random() % 14 : state;
      port.enter();
    }`;
  for (const seed of [1, 2, 3]) {
    const { status } = await shop.run(source, `${seed}`);
    assert.notEqual(status, 126);
    await assertUnharmed();
  }
});

Deno.test("a flood of descriptors, or of programs, meets a quota", async () => {
  // Starting 64 workers takes ten seconds, so by default the children are ELF programs, and fewer.
  const workers = Deno.env.has("SOS_WORKER_FLOOD");
  const { stdout } = await shop.run(`
    import { connect, kill, open, ProcessLinux, spawn, SYSTEM_CALLS, wait } from "libsos";
    const flood = (take) => {
      const all = [];
      try { for (;;) all.push(take()); } catch ({ name }) { console.log(name); return all; }
    };
    const RLIMIT_NPROC = 6, limit = new Uint8Array(BigUint64Array.of(8n, 8n).buffer);
    if (!${workers}) connect(ProcessLinux, SYSTEM_CALLS).setrlimit({ resource: RLIMIT_NPROC, limit });
    // The limit does not bind user 0.
    if (!${workers}) connect(ProcessLinux, SYSTEM_CALLS).setuid({ id: 1000 });
    const child = () => ${workers} ? spawn("/boot/sosh", ["-c", "sleep 1000"]) : spawn("/boot/spin");
    for (const pid of flood(child)) kill(pid), wait(pid);
    console.log(flood(() => open("main.ts")).length);`);
  assert.equal(stdout, "EAGAIN\nEMFILE\n1021\n");
  await assertUnharmed();
});

// These leave a host thread busy, or need a cache of their own, so they have a process of their own.

Deno.test("a program stuck in a regular expression is killed, and SOS goes on and exits", async () => {
  shop.write({ "stuck.ts": `/^(a+)+$/.test("a".repeat(99) + "b");` });
  const stdin = "stuck.ts\necho status $?\n";
  const { status, stdout, stderr } = await sos(["boot", "--share", shop.share], { stdin });
  assert.equal(status, 0);
  assert.match(stdout, /^status 137$/m);
  assert.match(stdout + stderr, /stuck for 3 s in one call of a built-in/);
});

Deno.test("--timeout ends a run that spins, sleeps or is stuck", async () => {
  const sources = [
    "for (;;) {}",
    "setTimeout(() => {}, 1e9);",
    `/^(a+)+$/.test("a".repeat(99) + "b");`,
  ];
  await Promise.all(sources.map(async (source, index) => {
    shop.write({ [`slow${index}.ts`]: source });
    const { status, stderr } = await sos([
      "run",
      "--timeout",
      "2s",
      `${shop.share}/slow${index}.ts`,
    ]);
    assert.deepEqual([status, stderr], [124, "sos: the time limit was reached\n"], source);
  }));
});
