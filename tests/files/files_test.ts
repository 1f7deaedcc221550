// Files as a program meets them on the whole system. The expected output is that of Linux.

import assert from "node:assert/strict";
import { boot, run, withProgram } from "../../mod.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import {
  assertBlocks,
  build,
  crashUntilOff,
  moveFilesWhenReady,
  onLinux,
  start,
} from "./support.ts";
import { timeLimit } from "../support/time_limit.ts";

const CLI = new URL("../../scripts/sos.ts", import.meta.url).pathname;

function spawnSos(...args: string[]): Deno.ChildProcess {
  const options = { stdin: "null", stdout: "piped", stderr: "inherit" } as const;
  return new Deno.Command(Deno.execPath(), {
    signal: timeLimit(),
    args: ["run", "-A", CLI, "run", ...args],
    ...options,
  })
    .spawn();
}

Deno.test("files", needs(COMPILER, "gcc"), async (t) => {
  await using built = await scratch();
  const [files, channels, watches, writer, descriptors, flags] = await Promise.all(
    ["files", "channels", "watches", "writer", "descriptors", "flags"].map((name) =>
      build(name, built.path)
    ),
  ) as [string, string, string, string, string, string];
  const expected = await onLinux("files");

  await t.step("files in memory behave as on Linux", async () => {
    assert.equal((await run(files)).stdout, expected);
  });

  await t.step("so do files in the share, while their server keeps crashing", async () => {
    await using share = await scratch();
    const { machine, output } = await start(files, [], { share: share.path });
    await crashUntilOff(machine, 300);
    assert.equal(output(), expected);
    assert(machine.stats().restarts! >= 3);
  });

  await t.step("pipes, sockets, event files, devices and /proc behave as on Linux", async () => {
    await using share = await scratch();
    const expected = await onLinux("channels");
    assert.equal((await run(channels)).stdout, expected);
    assert.equal((await run(channels, [], { share: share.path })).stdout, expected);
    assert.match(Deno.readLinkSync(`${share.path}/fifo`), /^sos-fifo:644:/);
  });

  await t.step(
    "inotify reports what Linux does, also while its server keeps crashing",
    async () => {
      await using share = await scratch();
      const expected = await onLinux("watches");
      assert.equal((await run(watches, [], { share: share.path })).stdout, expected);
      const { machine, output } = await start(watches, []);
      await crashUntilOff(machine, 150);
      assert.equal(output(), expected);
      assert(machine.stats().restarts! >= 1);
    },
  );

  await t.step(
    "a descriptor keeps its file, in memory and in a share that the host changes",
    async () => {
      const expected = await onLinux("descriptors");
      assert.equal((await run(descriptors)).stdout, expected);
      await using share = await scratch();
      const { machine, output } = await start(descriptors, ["wait"], { share: share.path });
      await Promise.all([moveFilesWhenReady(share.path), crashUntilOff(machine, 200)]);
      assert.equal(output(), expected);
      assert(machine.stats().restarts! >= 1);
    },
  );

  await t.step("flags and options work as on Linux, or are refused as there", async () => {
    await using share = await scratch();
    const expected = await onLinux("flags");
    assert.equal((await run(flags)).stdout, expected);
    assert.equal((await run(flags, [], { share: share.path })).stdout, expected);
  });

  await t.step("what fsync acknowledged is in the share after kill -9", async () => {
    await using share = await scratch();
    const sos = spawnSos("--share", share.path, writer, "log", "20000");
    let printed = "";
    for await (const chunk of sos.stdout.pipeThrough(new TextDecoderStream())) {
      if (printed === "") sos.kill("SIGKILL");
      printed += chunk;
    }
    assert.equal((await sos.status).signal, "SIGKILL");
    assertBlocks(`${share.path}/log`, Number(printed.split("\n").at(-2)) + 1);
  });

  await t.step("--timeout ends a program whose output nobody reads", async () => {
    const stalled = { writeSync: () => assert.fail(), write: () => new Promise<number>(() => {}) };
    const streams = { stdout: stalled, stderr: stalled };
    const options = withProgram(writer, ["log", "16"], ["stream", "stream"], {
      streams,
      timeout: "1s",
    });
    assert.equal(await (await boot(options)).exited, 124);
  });

  await t.step("a closed output pipe ends the program with SIGPIPE", async () => {
    const sos = spawnSos(writer, "/tmp/log", "20000");
    await sos.stdout.cancel();
    assert.equal((await sos.status).code, 128 + 13);
  });
});

Deno.test(
  "a thread that unshares closes nothing of the others",
  needs(COMPILER, "gcc"),
  async () => {
    await using built = await scratch();
    assert.equal((await run(await build("unshare", built.path))).stdout, await onLinux("unshare"));
  },
);
