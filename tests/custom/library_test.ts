// mod.ts, as docs/library.md describes it. tests/install_test.ts runs that page's examples.

import assert from "node:assert/strict";
import { boot, defaultSystem, run, UsageError } from "../../mod.ts";
import { CHECKOUT, command, SOS } from "../support/cli.ts";

Deno.test("a Deno that SOS cannot use is named, with those that it can", async () => {
  const changes = {
    "is too old for SOS": `Object.defineProperty(Deno, "version", { value: { deno: "2.7.14" } })`,
    "lacks inspectArgs, an internal": "delete Deno[Deno.internal].inspectArgs",
  };
  for (const [cause, change] of Object.entries(changes)) {
    const stdin = `import { boot } from "sos"; ${change};
      await boot().catch(({ message }) => console.log(message));`;
    const { stdout } = await command([Deno.execPath(), "run", "-qA", "-"], {
      cwd: CHECKOUT,
      stdin,
    });
    assert.match(
      stdout,
      new RegExp(`^Deno [\\d.]+ ${cause}.*; use a Deno from [\\d.]+ to [\\d.]+`),
    );
  }
});

Deno.test("SOS boots under --expose-gc", async () => {
  const [deno, ...rest] = SOS.toSpliced(2, 0, "--v8-flags=--expose-gc");
  const outcome = await command([deno!, ...rest, "run", "sosh", "-c", "echo up"]);
  assert.deepEqual(outcome, { status: 0, stdout: "up\n", stderr: "" });
});

Deno.test("busy machines are independent, and the event loop goes on", async () => {
  await using first = await boot();
  await using second = await boot({ clock: "virtual" });
  first.type("echo first > name; cat name; spin\n");
  second.type("cat name; spin\n");
  await first.expect("first\n");
  await second.expect("cat: name: no such file or directory\n");
  for (const machine of [first, second]) {
    const target = machine.stats().instructions! + 50e6;
    while (machine.stats().instructions! < target) await new Promise((go) => setTimeout(go, 1));
  }
  assert.deepEqual([await first.stop(3), await second.stop(4)], [3, 4]);
});

Deno.test("run reports limits and mistakes", async () => {
  assert.equal((await run("spin", [], { timeout: "500ms" })).status, 124);
  assert.equal((await run("absent")).status, 127);
  await assert.rejects(run("hello", [], { budget: "fast" }), UsageError);
});

Deno.test("run stops a program that prints too much, and keeps the start", async () => {
  const flood = ["-c", "echo first >&2; cat /dev/zero"];
  const { status, stdout, stderr, messages } = await run("sosh", flood, { maxOutput: "1K" });
  assert.deepEqual([status, stderr, stdout.length], [153, "first\n", 1024 - 6]);
  assert.deepEqual(messages, ["more than 1024 bytes were printed; maxOutput sets that limit"]);
  const exact = await run("sosh", ["-c", "echo abc"], { maxOutput: 4 });
  assert.deepEqual([exact.status, exact.stdout], [0, "abc\n"]);
  const last = await run("sosh", ["-c", "echo abc"], { maxOutput: 3 });
  assert.deepEqual([last.status, last.stdout], [153, "abc"]);
  await assert.rejects(run("hello", [], { maxOutput: "lots" }), /maxOutput: "lots" is not a size/);
});

Deno.test("a mistyped option is refused, and never ignored", async () => {
  const cases: [object, RegExp][] = [
    [{ timout: "1s" }, /no option "timout"; did you mean timeout\?/],
    [{ timeout: 5000 }, /such as "5s"; a number counts nanoseconds/],
    [{ budget: 0.2 }, /budget must be a string/],
    [{ system: "system.ts" }, /await loadSystem/],
    [{ env: ["A=1"] }, /env must be like/],
    [{ bootFiles: { a: "text" } }, /bootFiles must be like/],
    [{ init: "hello" }, /init must be/],
    [{ stdin: 5 }, /stdin must be/],
  ];
  for (const [options, message] of cases) {
    await assert.rejects(run("hello", [], options), { name: "UsageError", message });
  }
  await assert.rejects(run("hello", { timeout: "1s" } as never), /must be a list of strings/);
  await assert.rejects(boot({ system: { ...defaultSystem, programs: {} } }), /no program "sosh"/);
});

Deno.test("run takes a URL, or the name of one of bootFiles", async () => {
  const hello = new URL("../../apps/c/bin/hello", import.meta.url);
  const bootFiles = { other: Deno.readFileSync(hello) };
  for (const program of [hello, "other"]) {
    assert.equal((await run(program, [], { bootFiles })).stdout, "Hello from C on SOS\n");
  }
});

const linux = Deno.build.os === "linux";

Deno.test("a machine that is off holds no thread or descriptor", { ignore: !linux }, async () => {
  const script = `import { run } from "sos";
    const count = (what) => [...Deno.readDirSync("/proc/self/" + what)].length;
    const workers = () => [...Deno.readDirSync("/proc/self/task")].filter(({ name }) => {
      try {
        return Deno.readTextFileSync("/proc/self/task/" + name + "/comm").startsWith("worker");
      } catch { return false; }
    }).length;
    const descriptors = [];
    for (let round = 0; round < 3; round++) {
      await run("sosh", ["-c", "spin & thrash 2M | cat"], { frames: 256, share: "." });
      while (workers() > 0) await new Promise((go) => setTimeout(go, 20));
      descriptors.push(count("fd"));
    }
    console.log(descriptors[2] - descriptors[0]);`;
  const outcome = await command([Deno.execPath(), "run", "-A", "--quiet", "-"], {
    cwd: CHECKOUT,
    stdin: script,
  });
  assert.deepEqual(outcome, { status: 0, stdout: "0\n", stderr: "" });
});
