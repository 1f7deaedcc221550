// The command line's contract, through the real command.

import assert from "node:assert/strict";
import { join } from "node:path";
import { COMMANDS } from "../scripts/cli/commands.ts";
import { OPTIONS } from "../scripts/cli/arguments.ts";
import { timeLimit } from "./support/time_limit.ts";

const ROOT = join(import.meta.dirname!, "..");

async function sos(args: string[], cwd = ROOT, input = new Uint8Array()) {
  const child = new Deno.Command(Deno.execPath(), {
    signal: timeLimit(),
    args: ["task", "--quiet", "--config", join(ROOT, "deno.json"), "sos", ...args],
    cwd,
    env: { INIT_CWD: cwd, HOST_SECRET: "outside", LC_ALL: "de_DE.UTF-8" },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const fed = ReadableStream.from([input]).pipeTo(child.stdin).catch(() => {});
  const { code, stdout: bytes, stderr } = await child.output();
  await fed;
  const decoder = new TextDecoder();
  return { code, bytes, stdout: decoder.decode(bytes), stderr: decoder.decode(stderr) };
}

function folder(files: Record<string, string>) {
  const path = Deno.makeTempDirSync();
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(join(path, name), text);
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

Deno.test("help gives examples, and the manual has every command and option", async () => {
  const manual = Deno.readTextFileSync(join(ROOT, "docs/cli.md"));
  for (const name of Object.keys(COMMANDS)) {
    assert.match((await sos([name, "--help"])).stdout, /Examples:\n {2}\S*.*sos /);
    assert.ok(manual.includes(`\`sos ${name}`), name);
  }
  for (const name of Object.keys(OPTIONS)) assert.ok(manual.includes(`\`--${name}`), name);
  assert.match((await sos(["--version"])).stdout, /^sos \d+\.\d+\.\d+\n$/);
});

Deno.test("bad usage is status 2, with the cure", async () => {
  for (
    const [line, message] of [
      ["bot", /did you mean boot\?/],
      ["boot --shar .", /did you mean --share\?/],
      ["boot --share", /needs a value/],
      ["boot --share nowhere", /no such folder/],
      ["run", /needs a program/],
      ["run --budget 20ms/10ms hello", /longer than its period/],
      ["run --memory 64 hello", /--memory: must be from 1M/],
      ["run --stats nowhere/stats.json hello", /--stats: .*: its folder does not exist/],
      ["run --cores 9 hello", /--cores: .* 1 to 8/],
      ["main.ts", /use sos run main.ts/],
      ["replay run.rec", /it is an option: sos run --replay/],
      ["-x", /"-x"; see sos --help/],
      ["boot --share . --share ..", /--share is given twice/],
    ] as const
  ) {
    const { code, stdout, stderr } = await sos(line.split(" "));
    assert.deepEqual([code, stdout], [2, ""], line);
    assert.match(stderr, message);
  }
});

Deno.test("an option whose file was forgotten does not overwrite the program", async () => {
  const programs = { "main.ts": "1", script: "#!/bin/sh", binary: "\x7fELF" };
  using files = folder(programs);
  for (
    const [option, name] of [["--trace", "main.ts"], ["--record", "script"], [
      "--stats",
      "binary",
    ]] as const
  ) {
    const { code, stderr } = await sos(["run", option, name, "hello"], files.path);
    assert.equal(code, 2);
    assert.match(stderr, /is a program/);
    assert.equal(Deno.readTextFileSync(join(files.path, name)), programs[name]);
  }
});

Deno.test("no output overwrites an input, a program or another output", async () => {
  using files = folder({ kept: "text", "kept.c": "text" });
  for (
    const line of [
      "boot --script kept --record ./kept",
      "run --replay kept --stats kept",
      "run --trace new --stats new hello",
      "view kept -o kept.c",
    ]
  ) {
    const { code, stderr } = await sos(line.split(" "), files.path);
    assert.equal(code, 2, line);
    assert.match(stderr, /would overwrite|is a program/);
  }
  const texts = [...Deno.readDirSync(files.path)].map(({ name }) =>
    Deno.readTextFileSync(join(files.path, name))
  );
  assert.deepEqual(texts, ["text", "text"]);
});

Deno.test("a program hears nothing of the host's language, and which server it lacks", async () => {
  using files = folder({
    "main.ts": `
      import { call, connect, protocol, SYSTEM_CALLS } from "libsos";
      console.log(String(new Date(0)));
      connect(protocol("counter", { add: call({}, {}) }), SYSTEM_CALLS).add();`,
  });
  const { stdout, stderr } = await sos(["run", "main.ts"], files.path);
  assert.equal(stdout, "Thu Jan 01 1970 00:00:00 GMT+0000 (Coordinated Universal Time)\n");
  assert.match(stderr, /counter.add: nothing here serves it/);
});

Deno.test("run's status says how the program ended", async () => {
  using files = folder({
    "three.ts": `import { exit } from "libsos"; exit(3);`,
    junk: "\0\0\0\0",
    "a.c": "",
    "a.sosh": "exit $2",
  });
  for (
    const [line, status, message] of [
      ["three.ts", 3, /^$/],
      ["segfault", 139, /^sos: .*0xdead0000/],
      ["--timeout 1s spin", 124, /time limit/],
      ["three.ts junk", 3, /^sos: junk is on the host, .* --share DIR\n$/],
      ["a.sosh 4 5", 5, /^$/],
      ["./junk", 126, /^sos: .\/junk: unknown format/],
      ["a.c", 126, /compile it first: sos cc a.c/],
      ["helo", 127, /did you mean hello\?/],
      ["./tree.ts", 127, /did you mean .\/three.ts\?/],
      ["./missing", 127, /no such file/],
    ] as const
  ) {
    const { code, stderr } = await sos(["run", ...line.split(" ")], files.path);
    assert.equal(code, status, `${line}: ${stderr}`);
    assert.match(stderr, message);
  }
});

Deno.test("run passes bytes, arguments and --env, and keeps the host's environment out", async () => {
  using files = folder({
    "copy.ts": `
      import { args, env, read, write } from "libsos";
      console.error(JSON.stringify([args, env.K, env.HOST_SECRET]));
      const data = new Uint8Array(5000);
      for (let count; (count = read(0, data)) > 0;) write(1, data.subarray(0, count));`,
  });
  const input = Uint8Array.from({ length: 100_000 }, (_, index) => index * 7);
  const line = "run --env K=a=b --stats stats.json copy.ts --share -x".split(" ");
  const { code, bytes, stderr } = await sos(line, files.path, input);
  assert.deepEqual([code, stderr], [0, `[["--share","-x"],"a=b",null]\n`]);
  assert.deepEqual(bytes, input);
  const stats = JSON.parse(Deno.readTextFileSync(join(files.path, "stats.json")));
  for (
    const name of ["instructions", "ipcCalls", "pageFaults", "pageOuts", "pageIns", "restarts"]
  ) {
    assert.equal(typeof stats[name], "number", name);
  }
  assert.ok(stats.ipcCalls > 40);
});
