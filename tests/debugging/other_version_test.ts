// Replays of recordings that another version of SOS made, which get the same input by its meaning.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { boot, type MachineOptions, MemoryWire, run } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { ARM64_ROOT } from "../support/arm64_root.ts";

const NOTICE = /^SOS 0\.0\.1 made this recording, and this is \d+\.\d+\.\d+\+\w{8}\. /;

function disown(path: string, edit = (lines: string[]) => lines) {
  const text = gunzipSync(Deno.readFileSync(path)).toString();
  const lines = text.replace(/"sos":"[^"]+"/, '"sos":"0.0.1"').split("\n");
  Deno.writeFileSync(path, gzipSync(edit(lines).join("\n")));
}

/** A budget gives the replay another speed and another interleaving, as a new version would. */
async function replay(path: string, options: MachineOptions = { budget: "300us/1ms" }) {
  const machine = await boot({ replay: path, timeout: "3m", ...options });
  const status = await machine.exited;
  assert.match(machine.messages[0]!, NOTICE);
  return { status, output: machine.output, said: machine.messages.slice(1) };
}

Deno.test("each file is as it was at that point, whoever had changed it", async () => {
  await using folder = await scratch();
  const [share, record] = [`${folder.path}/share`, `${folder.path}/run`];
  Deno.mkdirSync(`${share}/a/deep`, { recursive: true });
  Deno.mkdirSync(`${share}/full`);
  for (const name of ["note", "a/deep/one", "a/two", "full/unseen", "gone"]) {
    Deno.writeTextFileSync(`${share}/${name}`, `this is ${name}\n`);
  }
  const machine = await boot({ record, share });
  const type = (line: string) => (machine.type(`${line}; echo done\n`), machine.expect("done\n"));
  await type("cat note gone late; echo mine > mine; cat mine; ls -l mine");
  Deno.writeTextFileSync(`${share}/note`, "the host's new note\n");
  Deno.writeTextFileSync(`${share}/mine`, "the host wrote over it\n");
  Deno.writeTextFileSync(`${share}/late`, "made meanwhile\n");
  Deno.removeSync(`${share}/gone`);
  await type("cat note gone late mine; ls");
  await type("cat a/two; mv a b; mkdir a; echo new > a/two; cat b/two b/deep/one a/two a/deep/one");
  await type(
    "rmdir full; echo more >> b/two; cat b/two; rm b/two; ls -l a b; mv late note; cat note",
  );
  machine.type("exit 6\n");
  assert.equal(await machine.exited, 6);
  assert.match(machine.output, /wrote over it\n.*this is a\/deep\/one\nnew\n.*not empty/s);
  Deno.removeSync(share, { recursive: true });

  disown(record);
  assert.deepEqual(await replay(record), { status: 6, output: machine.output, said: [] });
});

Deno.test("Linux programs get the same files in other pieces", needs(ARM64_ROOT), async () => {
  await using folder = await scratch();
  const [share, record] = [`${folder.path}/share`, `${folder.path}/run`];
  Deno.mkdirSync(share);
  Deno.writeTextFileSync(
    `${share}/words`,
    Array.from({ length: 40_000 }, (_, n) => n * 7919 % 9973).join("\n"),
  );
  const script =
    `read x; echo $x; ln words same; ln -s words link; gzip -k words -f; zcat words.gz | md5sum
    chmod 600 words; truncate -s 9 same; cat link; stat -c '%n %s %h %a %i %Y' *; cat; exit 2`;
  const options = { root: ARM64_ROOT, share, record, stdin: "first\nsame\nsame\n", timeout: "5m" };
  const first = await run("dash", ["-c", script], options);
  assert.match(first.stdout, /words 9 2 600 .*same\nsame\n$/s, first.stderr);
  Deno.removeSync(share, { recursive: true });

  disown(record);
  const parts: Uint8Array[] = [];
  const sink = { writeSync: (bytes: Uint8Array) => parts[parts.push(bytes.slice()) - 1]!.length };
  // With so few frames, programs are paged in again and again.
  const again = await replay(record, { frames: 300, streams: { stdout: sink, stderr: sink } });
  assert.deepEqual(again, { status: 2, output: "", said: [] });
  assert.equal(await new Blob(parts as BlobPart[]).text(), first.stdout);
});

Deno.test("keys wait for the output that came before them, and a stop comes last", async () => {
  await using folder = await scratch();
  const record = `${folder.path}/run`;
  const wire = new MemoryWire({ window: { rows: 24, columns: 80 } });
  const machine = await boot({ record, console: wire });
  const type = async (keys: string, then: string) => {
    wire.type(keys);
    await wire.expect(then);
    await sleep(100);
  };
  await type("", "$ ");
  await type("hello; hello; echo up$?; sleep 1000\r", "up0");
  const impatience = setInterval(() => wire.type("\x03"), 500);
  await wire.expect("$ ").finally(() => clearInterval(impatience));
  await type("echo $?\r", "$ ");
  await machine.stop(143);

  disown(record);
  const said = ["here the recorded run was stopped from outside"];
  assert.deepEqual(await replay(record), { status: 143, output: wire.output, said });
});

Deno.test("it says when the output differs, and when the recording is cut short", async () => {
  await using folder = await scratch();
  const record = `${folder.path}/run`;
  const machine = await boot({ record });
  machine.type("echo same\n");
  await machine.expect("same\n");
  machine.type("hello; mtime; exit\n");
  await machine.exited;
  disown(record);
  const same = "same\nHello from C on SOS\n".length;
  assert.deepEqual((await replay(record, { budget: "20us/1ms" })).said, [
    `the console differs from the recorded run's after ${same} bytes`,
  ]);

  disown(record, (lines) => lines.slice(0, lines.findIndex((line) => line.includes("mtime")) + 1));
  const said = ["the recording ends here, before its machine powered off"];
  assert.deepEqual(await replay(record), { status: 125, output: "same\n", said });
});
