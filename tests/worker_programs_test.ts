// TypeScript programs on the whole system, as a user runs them.

import assert from "node:assert/strict";
import { Timer } from "../libsos/protocol/timer.ts";
import { run } from "../mod.ts";
import { scratch } from "./c/support.ts";
import { keepToolsLoaded } from "./support/bare_worker.ts";
import { CHECKOUT, sos } from "./support/cli.ts";
import { startServers } from "./support/machine.ts";
import { type Workshop, workshop } from "./support/workshop.ts";
import { timeLimit } from "./support/time_limit.ts";

keepToolsLoaded();

let shop: Workshop;
Deno.test.beforeAll(async () => void (shop = await workshop()));
Deno.test.afterAll(() => shop[Symbol.asyncDispose]());

/** Runs `body`, in which `show` prints values, and gives those. */
async function shown(body: string, rest?: string): Promise<unknown[]> {
  const { status, stdout, stderr } = await shop.run(
    `import * as os from "libsos"; import { sos } from "libsos";
    const show = (...values: unknown[]) => values.forEach((it) => console.log(JSON.stringify(it ?? null)));
    const text = (bytes: Uint8Array, length?: number) => new TextDecoder().decode(bytes.subarray(0, length));
    ${body}`,
    rest,
  );
  assert.deepEqual([status, stderr], [0, ""]);
  return stdout.trimEnd().split("\n").map((line) => JSON.parse(line));
}

const [ENOENT, ESRCH, EBADF, EFAULT, EINVAL] = [-2, -3, -9, -14, -22];

Deno.test("the SOS calls on files", async () => {
  assert.deepEqual(
    await shown(`
      os.makeDirectory("calls");
      const bytes = new Uint8Array(40);
      let fd = sos.open("calls/é.txt", sos.O_WRONLY);
      show(fd, sos.write(fd, "héllo"), sos.read(fd, bytes), sos.close(fd), sos.close(fd));
      fd = sos.open("calls/é.txt", sos.O_RDONLY);
      show(text(bytes, sos.read(fd, bytes)), sos.read(fd, bytes), sos.write(fd, "x"));
      const { type, size, fmode } = sos.stat("calls/é.txt");
      show([type, size, fmode], sos.stat("console").type, sos.stat("missing"));
      const folder = sos.opendir("calls");
      show(text(bytes, sos.dirread(folder, 0, bytes)), sos.dirread(folder, 1, bytes));
      show(sos.opendir("missing"));`),
    [3, 6, EBADF, 0, EBADF, "héllo", 0, EBADF, [1, 6, 6], 2, ENOENT, "é.txt", 0, ENOENT],
  );
  assert.equal(Deno.readTextFileSync(`${shop.share}/calls/é.txt`), "héllo");
});

Deno.test("the SOS calls on memory", async () => {
  assert.deepEqual(
    await shown(`
      const bytes = new Uint8Array(4).fill(9), word = Uint8Array.of(1, 2, 3, 4);
      const region = sos.mmap(8192, sos.PROT_READ | sos.PROT_WRITE);
      show(region > 0 && region % 4096 === 0, sos.load(region, bytes), [...bytes]);
      show(sos.store(region + 4094, word), sos.load(region + 4094, bytes), [...bytes]);
      show(sos.munmap(region, 8192), sos.load(region, bytes));
      show(sos.store(sos.mmap(4096, sos.PROT_READ), word), sos.mmap(0, sos.PROT_READ));
      const end = sos.brk();
      show(sos.brk(end + 8192) - end, sos.store(end + 8188, word));
      show(sos.growStack(300), sos.growStack(2));`),
    [true, 0, [0, 0, 0, 0], 0, 0, [1, 2, 3, 4], 1, EFAULT, EFAULT, EINVAL, 8192, 0, 300, 2],
  );
});

Deno.test("the SOS calls on processes and time, and shared pages", async () => {
  const sharing = `const page = sos.mmap(4096, sos.PROT_READ | sos.PROT_WRITE);
    const shared = sos.shareVm(page, 4096, true);`;
  shop.write({
    "child.ts": `import { sos } from "libsos"; ${sharing} sos.store(page, Uint8Array.of(42));`,
  });
  assert.deepEqual(
    await shown(`${sharing}
      const spinner = sos.procNew("/boot/spin"), byte = new Uint8Array(1);
      const names = () => sos.listProc().filter(({ pid }) => pid === spinner || pid === sos.myId())
        .map(({ command }) => command).sort();
      show(sos.myId() === os.pid(), names(), sos.procDel(spinner), names(), sos.procDel(30000));
      const child = sos.procNew("child.ts");
      show(sos.waitPid(child) === child, shared, sos.load(page, byte), byte[0], sos.procNew("missing"));
      const before = sos.timestamp();
      show(sos.usleep(20_000), sos.timestamp() - before >= 20_000, sos.usleep(-1));`),
    [true, ["main.ts", "spin"], 1, ["main.ts"], ESRCH, true, 0, 0, 42, ENOENT, 1, true, EINVAL],
  );
});

Deno.test("the library's files, descriptors and failures", async () => {
  assert.deepEqual(
    await shown(`
      os.makeDirectory("tree"); os.chdir("tree"); os.writeFile("a", "one\\r\\n"); os.appendFile("a", "two");
      os.copyFile("a", "b"); os.rename("b", "c"); os.symlink("c", "d"); os.chmod("a", 0o600);
      show(os.cwd(), os.readDirectory(".").map(({ name, kind }) => name + " " + kind).sort());
      show(os.readLink("d"), os.stat("d").size, os.lstat("d").kind, os.exists("b"), os.stat("console").kind);
      const fd = os.open("d", "r+");
      show([...os.lines(fd)], os.seek(fd, -3, "end"), text(os.readAll(os.dup(fd))));
      os.truncate(fd, 3); os.fsync(fd); show(os.fstat(fd).size, os.readTextFile("c"));
      const big = Uint8Array.from({ length: 1_000_003 }, (_, i) => i % 251);
      os.writeFile("big", big); show(os.readFile("big").join() === big.join());
      const [reading, writing] = os.pipe();
      show(os.readable(reading)); os.write(writing, "x"); show(os.readable(reading));
      for (const fail of [() => os.readFile("b"), () => os.removeDirectory("/home/tree"), () => os.close(99)]) {
        try { fail(); } catch (error) { show(error.name + " " + error.message.split(":")[0]); }
      }`),
    [
      ...["/home/tree", ["a file", "c file", "d link"], "c", 8, "link", false, "character"],
      ...[["one", "two"], 5, "two", 3, "one", true, false, true],
      ...["ENOENT b", "ENOTEMPTY /home/tree", "EBADF descriptor 99"],
    ],
  );
  assert.equal(Deno.statSync(`${shop.share}/tree/a`).mode! & 0o777, 0o600);
});

Deno.test("console and timers behave as in Deno", async () => {
  const source = `
    console.log("%s is %d", "x", 4, { a: [1, new Map([[2, "3"]])] }, new Uint8Array(2), 5n, null);
    console.group("in"); console.info("a\\nb"); console.groupEnd(); console.table([{ a: 1, long: "x" }, 22]);
    console.error("to errors");
    setTimeout(() => console.log("last"), 400);
    clearTimeout(setTimeout(() => console.log("never"), 1));
    queueMicrotask(() => console.log("microtask"));
    const start = performance.now();
    await new Promise((resolve) => setTimeout(resolve, 20));
    console.log(performance.now() - start >= 19);`;
  const outcome = await shop.run(source);
  const deno = await new Deno.Command(Deno.execPath(), {
    signal: timeLimit(),
    args: ["run", "--no-config", `${shop.share}/main.ts`],
    env: { NO_COLOR: "1" },
  }).output();
  const [stdout, stderr] = [deno.stdout, deno.stderr].map((it) => new TextDecoder().decode(it));
  assert.deepEqual(outcome, { status: 0, stdout, stderr });
});

Deno.test("imports come from the share, and an edit is seen at the next run", async () => {
  const source =
    `import { word } from "./lib/a.ts"; import data from "./data.json" with { type: "json" };
    import * as z from "zod"; console.log(z.string().parse(word), data.n, import.meta.main);`;
  shop.write({ "lib/a.ts": `export { word } from "../b.js";`, "data.json": `{ "n": 1 }` });
  for (const word of ["first", "again"]) {
    shop.write({ "b.js": `export const word = "${word}";` });
    assert.equal((await shop.run(source)).stdout, `${word} 1 true\n`);
  }
});

Deno.test("a syntax error names its file and line, and an uncaught error the user's source", async () => {
  shop.write({
    "bad.ts": "type T = 1;\n\nlet x: T = ;",
    "deep.ts":
      "interface Erased {}\nexport function fail(): never {\n  throw new RangeError('no');\n}",
  });
  const refused = await shop.run(`import "./bad.ts";`);
  assert.equal(refused.status, 126);
  assert.match(refused.stderr, /\/home\/bad.ts:3:12: Unexpected ";"/);
  for (
    const call of ["fail();", "setTimeout(() => fail());", "(async () => { await 0; fail(); })();"]
  ) {
    const { status, stderr } = await shop.run(`import { fail } from "./deep.ts";\n${call}`);
    assert.equal(status, 1);
    assert.match(
      stderr,
      /^main.ts: Uncaught RangeError: no\n +at fail \(\/home\/deep.ts:3:9\)\n +at .*\/home\/main.ts:2:/,
    );
    assert.ok(!stderr.includes(CHECKOUT) && !stderr.includes("ext:"), stderr);
  }
  assert.match((await shop.run("await new Promise(() => {});")).stderr, /nothing can settle/);
});

Deno.test("an uncaught failure of a call says where the call was made", async () => {
  const { stderr } = await shop.run(`import { connect, SYSTEM_CALLS, Timer } from "libsos";
    connect(Timer, SYSTEM_CALLS).sleep({ nanoseconds: -1 });`);
  assert.match(
    stderr,
    /^main.ts: Uncaught EINVAL: timer.sleep: nano.*\n +at \/home\/main.ts:2:\d+\n$/,
  );
});

Deno.test("calls that do not block are answered in order with the program's timers", async () => {
  const source = `import { connectAsync, SYSTEM_CALLS, Timer } from "libsos";
    const sleep = (ms) => connectAsync(Timer, SYSTEM_CALLS).sleep({ nanoseconds: ms * 1e6 });
    const tell = (what) => () => console.log(what, Math.round((performance.now() - start) / 100));
    const start = performance.now();
    setTimeout(tell("timer"), 400);
    sleep(500).then(tell("answer"));
    await sleep(100).then(tell("answer"));
    setTimeout(tell("timer"), 100);
    await sleep(200);
    let busy = true;
    (function again() { if (busy) setTimeout(again); })();
    await sleep(1).then(tell("answer"));
    busy = false;`;
  shop.write({ "answers.ts": source });
  const { stdout, status } = await run(`${shop.share}/answers.ts`, [], {
    clock: "virtual",
    timeout: "2m",
  });
  assert.deepEqual([stdout, status], ["answer 1\ntimer 2\nanswer 3\ntimer 4\nanswer 5\n", 0]);
});

Deno.test("a value of the wrong type is refused before it does harm", async () => {
  const { stdout } = await shop.run(`import * as os from "libsos";
    os.writeFile("kept", "text");
    for (const mistake of [
      () => os.writeFile("kept", { a: 1 }), () => os.write("text"), () => os.readFile(),
      () => os.exit("failed"), () => os.spawn("hello", "a b"),
    ]) try { mistake(); } catch (error) { console.log(error.message); }
    console.log(os.readTextFile("kept"));
    os.wait(os.spawn("hello"));`);
  assert.deepEqual(stdout.split("\n"), [
    "what is written must be a string or a Uint8Array, not Object",
    "a descriptor must be a number such as STDOUT, not string",
    "a path or an argument must be a string, not undefined",
    "an exit status must be a number, not string",
    "the arguments must be a list, not string",
    "text",
    "Hello from C on SOS",
    "",
  ]);
});

Deno.test("a mistake names the user's file once, as it was typed, and gives the cure", async () => {
  await using folder = await scratch();
  Deno.mkdirSync(`${folder.path}/my app/src`, { recursive: true });
  const path = `${folder.path}/my app/src/main.ts`;
  const alone = "a program sees no host file outside the share; give --share";
  for (
    const [source, expected] of [
      ["let x = ;", `${path}:1:9: Unexpected ";"\n`],
      [
        `import "../a.ts";`,
        `${path}:1:8: cannot import "../a.ts": ${alone} "${folder.path}/my app"\n`,
      ],
      [
        `import { sleap } from "libsos"; sleap();`,
        `${path}:1:10: No matching export in "libsos/mod.ts" for import "sleap"; did you mean sleep?\n`,
      ],
      [
        `import { stat } from "libsos";\nstat("a");`,
        `main.ts: Uncaught ENOENT: a: no such file or directory\n    at ${path}:2:1\n`,
      ],
      [
        `import "lodash";`,
        `${path}:1:8: cannot import "lodash": ${alone} the folder that holds the program and its node_modules\n`,
      ],
    ] as const
  ) {
    Deno.writeTextFileSync(path, source);
    const { messages, stderr } = await run(path);
    assert.equal(messages.join() + stderr, expected);
  }
});

Deno.test("the examples work, in a pipeline too", async () => {
  for (const name of ["hello.ts", "number.ts", "primes.ts", "wc.ts"]) {
    Deno.copyFileSync(`${CHECKOUT}apps/typescript/${name}`, `${shop.share}/${name}`);
  }
  const output = async (command: string) => (await shop.shell(command)).stdout;
  assert.match(await output("number.ts hello.ts 'a b'"), /^1 hello, a b, from process \d+\n$/);
  assert.match(await output("primes.ts 10000"), /^1229 primes/);
  assert.equal(await output("echo one twö | wc.ts"), "1 2 9\n");
});

Deno.test("sos run passes a host file its input and arguments, and gives its status", async () => {
  await using folder = await scratch();
  const cwd = folder.path;
  Deno.writeTextFileSync(
    `${cwd}/upper.ts`,
    `import { args, exit, lines } from "libsos";
    for (const line of lines()) console.log(line.toUpperCase());
    console.error(args); exit(7);`,
  );
  assert.deepEqual(
    await sos(["run", "upper.ts", "--share", ""], { cwd, stdin: "é\r\nb" }),
    { status: 7, stdout: "É\nB\n", stderr: `[ "--share", "" ]\n` },
  );
  Deno.writeTextFileSync(`${cwd}/main.ts`, `import "./upper.ts";`);
  const { status, stderr } = await run(`${cwd}/main.ts`);
  assert.equal(status, 126);
  assert.match(stderr, /main.ts:1:8: cannot import ".\/upper.ts".*--share/);
});

Deno.test("a server's console writes to the host, after the server's name", async () => {
  shop.write({
    "server.ts": `import { serve } from "libsos";
      console.log({ a: 1 }, "two\\nlines"); console.error("€".repeat(400)); serve([]);`,
  });
  const entry = new URL(`file://${shop.share}/server.ts`);
  await using machine = await startServers({
    servers: [{ name: "mine", entry, protocols: [Timer], priority: 1, budget: "9ms/10ms" }],
  });
  await assert.rejects(machine.connect(Timer, "mine").now(), { name: "ENOSYS" });
  const lines = ["{ a: 1 } two", "lines", "€".repeat(220), "€".repeat(180)];
  assert.deepEqual(machine.messages.slice(0, lines.length), lines.map((line) => `mine: ${line}`));
});

Deno.test("the host's time zone and locale stay outside", async () => {
  shop.write({
    "places.ts": `const number = 1234.5;
      console.log(number.toLocaleString(), [number].toLocaleString("zz"), number.toLocaleString("fr"));
      console.log(Intl.NumberFormat().format(number), new Intl.Collator() instanceof Intl.Collator);
      console.log(new Date(0).toLocaleDateString(), new Date(0).getHours(), "ä".localeCompare("z"));
      console.log(Temporal.PlainDate.from("2000-01-02").toLocaleString(), Intl.DateTimeFormat().format(0));`,
  });
  const env = { TZ: "Asia/Tokyo", LC_ALL: "sv_SE.UTF-8" };
  assert.equal(
    (await sos(["run", `${shop.share}/places.ts`], { env })).stdout,
    "1,234.5 1,234.5 1\u202f234,5\n1,234.5 true\n1/1/1970 0 -1\n1/2/2000 1/1/1970\n",
  );
});
