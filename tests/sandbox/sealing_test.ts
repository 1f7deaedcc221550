// The guests of one sandbox cannot reach each other, and one that misbehaves ends alone.

import assert from "node:assert/strict";
import { type Plugin, sandbox } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { failureOf, PATIENT } from "./support.ts";

const PRELUDE = `import fs from "node:fs";
  import { spawnSync } from "node:child_process";
  import * as libsos from "libsos";
  const { connect, Errno, FileLinux, Process, ProcessLinux, SYSTEM_CALLS, sos } = libsos;
  const files = connect(FileLinux, SYSTEM_CALLS), linux = connect(ProcessLinux, SYSTEM_CALLS);
  const native = connect(Process, SYSTEM_CALLS);
  /** "done", or the name of the error. */
  const attempt = (work) => {
    try { work(); return "done"; } catch ({ code }) {
      return typeof code === "number" ? libsos.errnoName(code) : code;
    }
  };
  const abstractName = Uint8Array.of(1, 0, 0, 120);
  const socket = () => files.socket({ family: 1, type: 1, protocol: 0 }).result;
  const bind = (fd) => files.bind({ fd, address: abstractName, addressLength: 4 });
  const lock = () => files.flock({ fd: libsos.open("/boot/hello"), operation: 2 | 4 });`;

const NEIGHBOUR = `${PRELUDE}
  for (const folder of ["/home", "/tmp", "/dev/shm"]) fs.writeFileSync(folder + "/secret", "mine");
  const fd = socket(); bind(fd); files.listen({ fd, backlog: 1 }); lock();
  const child = libsos.spawn("/boot/sosh", ["-c", "sleep 3600"]);
  export const ids = () => [libsos.pid(), child];
  export const check = () => [fs.readFileSync("/tmp/secret", "utf8"), libsos.tryWait(child)];`;

const isWell = async (neighbour: Plugin) =>
  assert.deepEqual(await neighbour.call("check"), ["mine", undefined]);

Deno.test("guests are sealed from each other", async (t) => {
  await using box = await sandbox(PATIENT);
  await using share = await scratch();
  await using neighbour = await box.load(NEIGHBOUR, { share: share.path });
  const ids = await neighbour.call<number[]>("ids");
  const probe = <Result>(body: string, options = {}) =>
    box.evaluate<Result>(`${PRELUDE}; export default (ids) => { ${body} }`, {
      input: ids,
      ...options,
    });

  await t.step("each has its own folders, locks and socket names", async () => {
    assert.deepEqual(
      await probe(`return {
        held: ["/home", "/tmp", "/dev/shm", "/tmp/../home"].flatMap((path) => fs.readdirSync(path)),
        devices: fs.readdirSync("/dev").sort().join(" "),
        connect: attempt(() => files.connect({ fd: socket(), address: abstractName, addressLength: 4 })),
        bind: attempt(() => bind(socket())),
        lock: attempt(lock),
      }`),
      {
        held: [],
        devices: "fd full null random shm stderr stdin stdout urandom zero",
        connect: "ECONNREFUSED",
        bind: "done",
        lock: "done",
      },
    );
  });

  await t.step("another's processes are as absent as those that never were", async () => {
    const [first, child, never] = await probe<string[][]>(`return [...ids, 30000].map((pid) => [
      () => native.kill({ pid }), () => native.kill({ pid: -pid }), () => native.wait({ pid, poll: true }),
      () => native.nice({ pid, nice: 19 }), () => native.setBudget({ pid, budget: 1e4, period: 1e9 }),
      () => native.capability({ pid, from: 0 }), () => native.maps({ pid, into: new Uint8Array(9) }),
      () => linux.kill({ pid, signal: 0 }), () => linux.tkill({ tid: pid, signal: 9 }),
      () => linux.getpgid({ pid }), () => linux.getpriority({ which: 0, who: pid }),
      () => linux.prlimit64({ pid, resource: 0, limit: 0, old: 0 }),
      () => fs.statSync("/proc/" + pid), () => fs.readFileSync("/proc/" + pid + "/cwd/secret"),
      () => fs.readFileSync("/proc/self/../" + pid + "/root/tmp/secret"),
    ].map(attempt))`);
    assert.ok(!never!.includes("done"), `${never}`);
    assert.deepEqual([first, child], [never, never]);
    const seen = await probe<Record<string, unknown>>(`return {
      own: libsos.pid(),
      listed: libsos.processes().map(({ pid }) => pid),
      inProc: fs.readdirSync("/proc").map(Number).filter(Boolean),
      all: attempt(() => native.kill({ pid: -1 })),
    }`);
    assert.deepEqual(seen, { own: seen.own, listed: [seen.own], inProc: [seen.own], all: "ESRCH" });
    await isWell(neighbour);
  });

  await t.step("the calls that reach the whole machine are not there", async () => {
    assert.deepEqual(
      await probe(`return [
        attempt(() => linux.sethostname({ name: "x", length: 1 })),
        attempt(() => native.crash({ name: "file" })),
        attempt(() => connect(libsos.ProcessKernel, SYSTEM_CALLS).untyped({ pages: 1 })),
        libsos.errnoName(-sos.shareVm(sos.mmap(4096, 3), 4096, true)),
        libsos.errnoName(-sos.listProc()),
      ]`),
      Array(5).fill("ENOSYS"),
    );
  });

  await t.step("a guest's children are sealed in with it, and end with it", async () => {
    const seen = await probe<string>(`
      fs.writeFileSync("/tmp/own", "");
      const script = "ls /tmp; kill -9 " + ids.join(" ") + "; cat /proc/" + ids[0] + "/cmdline";
      return spawnSync("/boot/sosh", ["-c", script], { encoding: "utf8" }).stdout`);
    assert.equal(seen, "own\n");
    await isWell(neighbour);
    await using own = await scratch();
    const source = `${PRELUDE} libsos.spawn("/boot/sosh", ["-c", "sleep 0.3; echo late > late"]);`;
    await box.evaluateWithReport(source, { share: own.path });
    await box.evaluate("await new Promise((go) => setTimeout(go, 600))");
    assert.deepEqual([...Deno.readDirSync(own.path)], []);
  });

  await t.step("it is under its budget, and cannot raise it", async () => {
    const value = await box.evaluate(
      `${PRELUDE} export default () => {
        const raised = attempt(() => native.setBudget({ pid: 0, budget: 1e7, period: 1e7 }));
        const own = libsos.processes()[0];
        return [raised, own.budget, own.period];
      }`,
      { budget: "5ms/10ms" },
    );
    assert.deepEqual(value, ["EPERM", 5e6, 10e6]);
  });

  await t.step("one that spins, floods or fills its memory ends alone", async () => {
    const cases: [string, object, number, RegExp][] = [
      ["for (;;);", { timeout: "200ms" }, 124, /time limit of 200 ms/],
      ["for (;;) await 0;", { timeout: "200ms", budget: "1ms/10ms" }, 124, /time limit/],
      ["process.kill(process.pid, 'SIGSTOP')", { timeout: "1s" }, 124, /time limit/],
      ["for (;;) console.log('x'.repeat(999))", { maxOutput: "64K" }, 153, /more than 65536 bytes/],
      ["for (const all = [];;) all.push({ all })", { memory: "32M" }, 137, /limit of 32 MiB/],
      ["new Uint8Array(200 << 20)", {}, 137, /out of memory/],
      ["import { wait } from 'host'; for (;;) wait()", {}, 137, /too many calls/],
    ];
    const functions = { wait: () => new Promise(() => {}) };
    for (const [source, options, status, message] of cases) {
      const error = await failureOf(box.evaluate(source, { ...options, functions }));
      assert.deepEqual([source, error.status], [source, status]);
      assert.match(error.message, message);
      assert.equal(error.report.stdout.length, status === 153 ? 65536 : 0);
    }
    await isWell(neighbour);
  });

  await t.step("one that is stuck in a built-in ends alone", async () => {
    const { promise: stuck, resolve: started } = Promise.withResolvers<void>();
    const source = `import { started } from "host"; started(); /(a+)+$/.test("a".repeat(99) + "b")`;
    const failing = failureOf(box.evaluate(source, { functions: { started }, timeout: "1s" }));
    await Promise.race([stuck, failing]);
    await isWell(neighbour);
    assert.equal((await failing).status, 124);
  });

  await t.step("its files and processes have quotas of its own", async () => {
    const [written, names, started] = await probe<unknown[]>(
      `const count = (work) => { for (let done = 0;; done++) { const end = attempt(() => work(done)); if (end !== "done") return [done, end]; } };
      const block = new Uint8Array(1 << 20);
      return [
        count((n) => fs.writeFileSync((n % 2 ? "/tmp/" : "/home/") + n, block)),
        count((n) => fs.mkdirSync("/dev/shm/" + n))[1],
        count(() => libsos.spawn("/boot/spin")),
      ]`,
      { memory: "16M" },
    );
    assert.deepEqual([written, names, started], [[16, "ENOSPC"], "ENOSPC", [15, "EAGAIN"]]);
    await isWell(neighbour);
  });
});
