// Memory as real programs meet it, with all the servers running.

import assert from "node:assert/strict";
import { Pager } from "../../libsos/protocol/pager.ts";
import { boot, type MachineOptions, run } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { timeLimit } from "../support/time_limit.ts";

const SOS = `${import.meta.dirname}/../../scripts/sos.ts`;
const ROOT = "/var/cache/sos/arm64";
const PATIENCE_MILLIS = 600_000;
/** With SOS_FULL=1 each of the four processes has 64 MiB. */
const THRASH_MEBIBYTES = Deno.env.get("SOS_FULL") ? 64 : 8;

/** Types a script at the shell, and gives all that the console and SOS said. */
async function session(script: string, options: MachineOptions) {
  await using machine = await boot(options);
  machine.type(`${script}\necho ended with $?\n`);
  const output = await machine.expect(/ended with \d+/, PATIENCE_MILLIS);
  const memory = await machine.connect(Pager, "pager").memory();
  return { output, messages: machine.messages, memory };
}

Deno.test("mappings behave as under QEMU", needs(COMPILER, "qemu-aarch64"), async (t) => {
  await using work = await scratch();
  const program = await compile(`${import.meta.dirname}/mappings.c`, `${work.path}/mappings`);
  const qemu = await new Deno.Command("qemu-aarch64", {
    signal: timeLimit(),
    args: [program],
    cwd: work.path,
  }).output();
  assert.ok(qemu.success);
  const machines = [[undefined, 1, true], [48, 1, true], [64, 4, false]] as const;
  for (const [frames, cores, onHost] of machines) {
    await t.step(
      `${frames ?? "all"} frames, ${cores} cores, files ${onHost ? "shared" : "in memory"}`,
      async () => {
        await using share = await scratch();
        const result = await run(program, [], {
          frames,
          cores,
          share: onHost ? share.path : undefined,
        });
        assert.equal(result.stdout, new TextDecoder().decode(qemu.stdout));
        assert.deepEqual([result.status, result.messages], [0, []]);
        for (const name of onHost ? ["large", "coherent", "forked"] : []) {
          const [ours, theirs] = [share, work].map(({ path }) =>
            Deno.readFileSync(`${path}/${name}`)
          );
          assert.deepEqual(ours, theirs, name);
        }
      },
    );
  }
});

Deno.test("four processes page in 256 frames during a large copy", async () => {
  await using share = await scratch();
  const source = new Uint32Array(THRASH_MEBIBYTES << 18).map((_, at) => Math.imul(at, 0x9e3779b1));
  Deno.writeFileSync(`${share.path}/source`, new Uint8Array(source.buffer));
  const script = `${`thrash ${THRASH_MEBIBYTES}M &\n`.repeat(4)}cp source copy\nwait`;
  const { output, messages, memory } = await session(script, { frames: 256, share: share.path });
  assert.equal(output.match(/bytes written and verified/g)?.length, 4, output);
  assert.deepEqual(Deno.readFileSync(`${share.path}/copy`), new Uint8Array(source.buffer));
  assert.deepEqual(messages, []);
  assert.ok(memory.pageOuts > 3 * THRASH_MEBIBYTES * 256);
  assert.equal(memory.freeSwapSlots, memory.swapSlots);
});

Deno.test("many processes in few frames do not undo each other's faults", async () => {
  const script = `${"thrash 256K &\n".repeat(40)}wait`;
  const { output, memory } = await session(script, { frames: 16, clock: "virtual" });
  assert.equal(output.match(/bytes written and verified/g)?.length, 40);
  // Each touches its 64 pages twice.
  assert.ok(memory.pageFaults < 2 * 40 * 128, `${memory.pageFaults} faults`);
});

Deno.test("when swap is full, the process that asked is killed and the rest go on", async () => {
  const script = "thrash 16M\necho status $?\nthrash 8M";
  const { output, messages } = await session(script, { frames: 256, swap: "fake" });
  assert.match([output, ...messages].join("\n"), /thrash.*out of memory: swap is full \(10 MiB/);
  assert.match(output, /status 137[^]*8388608 bytes written and verified/);
});

Deno.test("--memory caps a program's frames plus swap", async () => {
  const options = { memory: "4M", frames: 128 };
  assert.equal((await run("thrash", ["3M"], options)).status, 0);
  const { status, stderr, messages } = await run("thrash", ["5M"], options);
  assert.equal(status, 137);
  assert.match([stderr, ...messages].join("\n"), /limit of 4 MiB \(--memory\)/);
});

Deno.test("swap can be a file in the machine, but never one that holds something else", async () => {
  await using share = await scratch();
  const options = { frames: 64, share: share.path };
  for (const _ of ["new", "left by the last run"]) {
    const { status, stats } = await run("thrash", ["2M"], { ...options, swap: "/home/pf" });
    assert.equal(status, 0);
    assert.ok(stats.pageOuts! > 400 && stats.pageIns! > 400);
  }
  Deno.writeTextFileSync(`${share.path}/notes`, "keep");
  const { status, messages } = await run("thrash", ["2M"], { ...options, swap: "/home/notes" });
  assert.equal(status, 137);
  assert.match(messages[0]!, /\/home\/notes: it exists and is not a swap file/);
  assert.match(messages.at(-1)!, /out of memory: swap cannot be written/);
  assert.equal(Deno.readTextFileSync(`${share.path}/notes`), "keep");
});

Deno.test("kill -9 leaves no swap file behind", needs("/proc/self/fd"), async () => {
  await using temporary = await scratch();
  const sos = new Deno.Command(Deno.execPath(), {
    signal: timeLimit(),
    args: ["run", "-A", SOS, "boot", "--frames", "64"],
    env: { TMPDIR: temporary.path },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const input = sos.stdin.getWriter();
  await input.write(new TextEncoder().encode("thrash 2M\nspin\n"));
  let output = "";
  for await (const text of sos.stdout.pipeThrough(new TextDecoderStream())) {
    if (!(output += text).includes("verified")) continue;
    const open = [...Deno.readDirSync(`/proc/${sos.pid}/fd`)]
      .map(({ name }) => Deno.readLinkSync(`/proc/${sos.pid}/fd/${name}`));
    sos.kill("SIGKILL");
    assert.ok(open.some((path) => path.startsWith(`${temporary.path}/sos-swap`)));
    break;
  }
  assert.equal((await sos.status).signal, "SIGKILL");
  await input.close().catch(() => {});
  assert.deepEqual([...Deno.readDirSync(temporary.path)], []);
});

Deno.test("python3 and sqlite3 run in 2,048 frames", needs(`${ROOT}/usr/bin/python3`), async () => {
  const options = { root: ROOT, frames: 2048 };
  const script =
    "rows = [bytes([n % 251]) * 4000 for n in range(4000)]; print(sum(r[-1] for r in rows))";
  const python = await run("/usr/bin/python3", ["-c", script], options);
  assert.equal(python.stdout, `${15 * 250 * 251 / 2 + 234 * 235 / 2}\n`);
  const sql =
    `create table t as select value, printf('%.2000c', 'x') text from generate_series(1, 6000);
    select sum(value), sum(length(text)) from t;`;
  const sqlite = await run("/usr/bin/sqlite3", [":memory:", sql], options);
  assert.equal(sqlite.stdout, `${6000 * 6001 / 2}|${6000 * 2000}\n`);
  assert.ok(python.stats.pageIns! > 0 && sqlite.stats.pageIns! > 0);
});
