// `--record` and `--replay`, on whole machines.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { boot, type MachineOptions, MemoryWire, run } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { openTerminal } from "../sessions/terminal.ts";
import { sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

async function replay(path: string, options: MachineOptions = {}) {
  const machine = await boot({ replay: path, timeout: "3m", ...options });
  const status = await machine.exited;
  return { status, output: machine.output, said: machine.messages.join("\n") };
}

Deno.test("a session at a terminal repeats, keys, resize and Ctrl-C included", async () => {
  await using folder = await scratch();
  const [record, trace, again] = ["run", "trace", "again"].map((name) => `${folder.path}/${name}`);
  const wire = new MemoryWire({ window: { rows: 24, columns: 80 } });
  const machine = await boot({ record, trace, console: wire });
  const type = async (keys: string) => {
    for (const key of keys) await sleep(2, wire.type(key));
  };
  await wire.expect("$ ");
  await type("echp\x7fo é; mtime\r");
  wire.resize({ rows: 30, columns: 100 });
  await type("spin & sleep 0.02; ps; echo up$?; sleep 1000\r");
  await wire.expect("up0");
  // The first may come before the sleep has begun.
  const impatience = setInterval(() => wire.type("\x03"), 50);
  await wire.expect("$ ").finally(() => clearInterval(impatience));
  await type("exit 5\r");
  assert.equal(await machine.exited, 5);

  const { status, output } = await replay(record!, { trace: again });
  assert.deepEqual([status, output], [5, wire.output]);
  assert.ok(Deno.readTextFileSync(trace!) === Deno.readTextFileSync(again!));
});

Deno.test("a replay needs neither the program, its input nor its folder, and writes none", async () => {
  await using folder = await scratch();
  const [share, program] = [`${folder.path}/share`, `${folder.path}/copy.ts`];
  Deno.mkdirSync(share);
  Deno.writeTextFileSync(`${share}/in`, "from the folder ".repeat(9000));
  Deno.writeTextFileSync(
    program,
    `import { readAll, readTextFile, stat, STDIN, writeFile } from "libsos";
    writeFile("out", readTextFile("in"));
    console.log(readAll(STDIN).length, stat("out"), Date.now(), Math.random());
    console.error(readTextFile("out").slice(-7));
    readTextFile("missing");`,
  );
  const options = ["--share", "share", "--record", "run.rec", "--stats", "first"];
  const stdin = "a line\n".repeat(100);
  const first = await sos(["run", ...options, "copy.ts"], { cwd: folder.path, stdin });
  assert.match(first.stdout, /^700 .*size: 144000/s);
  assert.match(first.stderr, /^folder \n.*missing/s);
  for (const path of [share, program]) Deno.removeSync(path, { recursive: true });

  const command = ["run", "--replay", "run.rec", "--stats", "second"];
  assert.deepEqual(await sos(command, { cwd: folder.path }), first);
  const stats = ["first", "second"].map((name) => Deno.readTextFileSync(`${folder.path}/${name}`));
  assert.equal(stats[0], stats[1]);
  assert.throws(() => Deno.statSync(share), Deno.errors.NotFound);
});

Deno.test("a replay that differs says where", async () => {
  await using folder = await scratch();
  const [record, program] = [`${folder.path}/run`, `${folder.path}/say.js`];
  const attempt = async (code: string, options: MachineOptions) => {
    Deno.writeTextFileSync(program, `console.log("same");\n${code}`);
    const { status, stdout, messages } = await run(program, [], { timeout: "3m", ...options });
    return { status, stdout, said: messages.join("\n") };
  };
  const original = 'console.log("yes");     ';
  await attempt(original, { record });
  assert.deepEqual(await attempt(original, { replay: record }), {
    status: 0,
    stdout: "same\nyes\n",
    said: "",
  });

  const other = await attempt('console.log("no!");     ', { replay: record });
  assert.deepEqual([other.status, other.stdout], [125, "same\nno!\n"]);
  assert.match(other.said, /first differs from the recording at entry \d+\n {2}recorded: at \d/);
  assert.match(other.said, /streams is asked to write, with other data\n {2}replayed: at /);

  const endless = await attempt("for (;;);".padEnd(original.length), { replay: record });
  assert.match(
    endless.said,
    /recorded: .* calls file\S+write\n {2}replayed: .*say.js\[\d\] runs on/,
  );

  const { status, said } = await replay(record, { budget: "20us/1ms" });
  assert.deepEqual([status, /first differs/.test(said)], [125, true]);
});

Deno.test("a stop from outside loses no store, and repeats", needs(COMPILER), async () => {
  await using folder = await scratch();
  const [record, data] = [`${folder.path}/run`, `${folder.path}/data`];
  Deno.writeTextFileSync(data, `${"-".repeat(299_999)}!`);
  await compile(`${import.meta.dirname}/mapper.c`, `${folder.path}/mapper`);
  const machine = await boot({ record, share: folder.path });
  machine.type("./mapper\n");
  await machine.expect("stored !");
  await sleep(30);
  await machine.stop(143);
  assert.equal(Deno.readTextFileSync(data)[0], "!");
  Deno.removeSync(data);
  const again = await boot({ replay: record });
  assert.equal(await again.exited, 143);
  assert.equal(again.output, "stored !\n");
  assert.equal(again.stats().instructions, machine.stats().instructions);
  assert.deepEqual(again.messages, ["here the recorded run was stopped from outside"]);
});

Deno.test("bad recordings and options are refused with their cause", async () => {
  await using folder = await scratch();
  const [record, bad] = [`${folder.path}/run`, `${folder.path}/bad`];
  await run("hello", [], { record });
  const stored = Deno.readFileSync(record);
  const lines = gunzipSync(stored).toString().split("\n");
  const replayOf = (contents: string | Uint8Array) => {
    Deno.writeFileSync(bad, typeof contents === "string" ? gzipSync(contents) : contents);
    return replay(bad);
  };
  await assert.rejects(replay(`${folder.path}/none`), /cannot read .*No such file/);
  await assert.rejects(replayOf(new Uint8Array(9)), /not a recording/);
  await assert.rejects(replayOf("{}\n"), /not a recording/);
  await assert.rejects(
    replayOf(lines.join("\n").replace('"version":2', '"version":3')),
    /version 3/,
  );
  assert.match((await replayOf(lines.with(9, '["did"]').join("\n"))).said, /damaged at line 10/);
  assert.match((await replayOf(stored.subarray(0, -30))).said, /recording ends at \d/);

  for (
    const other of [{ clock: "host" }, { gdb: 0 }, { replay: record }, { trace: record }] as const
  ) {
    await assert.rejects(boot({ record, ...other }), /--record does not go with/);
  }
  await assert.rejects(boot({ record: `${bad}/run` }), /--record: cannot write/);
  assert.deepEqual(Deno.readFileSync(record), stored);
});

Deno.test("a real terminal's session is replayed without one", needs("tmux"), async () => {
  await using terminal = await openTerminal();
  await terminal.type("sos boot --record run; echo off $?{Enter}");
  await terminal.shows(/sosh:.*\$$/);
  await terminal.type("mtime{Enter}");
  const [time] = await terminal.shows(/^\d+ microseconds since boot$/m);
  await terminal.type("exit 4{Enter}");
  await terminal.shows(/off 4/);
  const { status, stdout } = await sos(["boot", "--replay", "run"], { cwd: terminal.folder });
  assert.deepEqual([status, stdout.includes(`\n${time}\r\n`)], [4, true], stdout);
});
