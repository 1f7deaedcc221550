// The whole system with /home on ganesha, and with a share on a disk that is too small.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { boot, run } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import {
  assertBlocks,
  BLOCK_BYTES,
  build,
  CASES,
  crashUntilOff,
  prepareCases,
  runCasesAsUser,
  start,
} from "../files/support.ts";
import { BusyServer } from "./busy_server.ts";
import { Ganesha, HOST, must } from "./ganesha.ts";

Deno.test("the system on NFS", async (t) => {
  await using built = await scratch();
  const [writer] = await Promise.all([build("writer", built.path), prepareCases(built.path)]);
  await using server = await Ganesha.start();
  const nfs = `nfs://${HOST}${server.folder}`;

  await t.step("files, descriptors and owners behave as on Linux", async () => {
    // Ganesha ignores a change to the times of a symbolic link.
    const compared = (output: string) => output.replace(/.*lstat\("soft".*/, "");
    for (const name of CASES) {
      Deno.mkdirSync(`${server.folder}/${name}`);
      const { stdout } = await run(`${built.path}/${name}`, [], { nfs: `${nfs}/${name}` });
      const expected = Deno.readTextFileSync(`${built.path}/${name}.expected`);
      assert.equal(compared(stdout), compared(expected));
    }
    assert.equal(Deno.statSync(`${server.folder}/owners/data`).uid, 4321);
  });

  await t.step("they do so too for a user of the host who is not root", async () => {
    Deno.mkdirSync(`${server.folder}/user`);
    await runCasesAsUser(built.path, `${server.folder}/user`, HOST);
  });

  await t.step("the shell copies and runs a program, with swap on NFS too", async () => {
    Deno.copyFileSync(writer, `${server.folder}/writer`);
    await using machine = await boot({ nfs, frames: 256, swap: "/home/swap" });
    machine.type("cp writer copy\n./writer out 32\nthrash 3000000\nexit $?\n");
    assert.equal(await machine.exited, 0, machine.output);
    assert(machine.stats().pageOuts! > 0);
    assert.deepEqual(Deno.readFileSync(`${server.folder}/copy`), Deno.readFileSync(writer));
    assertBlocks(`${server.folder}/out`, 32);
  });

  await t.step("a program writes through restarts of both servers, and loses nothing", async () => {
    const blocks = 600;
    const { machine, output } = await start(writer, ["log", `${blocks}`], { nfs });
    const crashing = crashUntilOff(machine, 250);
    while (output() === "") await sleep(5);
    await server.kill();
    assert(!output().includes("591"), "the program was already done");
    await server.resume();
    await crashing;
    assert.equal(await machine.exited, 0, output());
    assert(machine.stats().restarts! > 0);
    assertBlocks(`${server.folder}/log`, blocks);
    assert.equal(Deno.statSync(`${server.folder}/log`).size, blocks * BLOCK_BYTES);
  });

  await t.step("a call that is told to try later holds up no other, on either clock", async () => {
    Deno.writeTextFileSync(`${server.folder}/on-tape`, "restored\n");
    for (const clock of ["virtual", undefined] as const) {
      // The busy file comes back only once another program has used the server, a second later.
      const other = `after-${clock}`;
      using busy = new BusyServer("on-tape", () => !existsSync(`${server.folder}/${other}`));
      await using machine = await boot({
        nfs: `nfs://${HOST}:${busy.port}${server.folder}`,
        clock,
      });
      machine.type(`cat on-tape &\nsleep 1\necho >${other}\nwait\nexit\n`);
      assert.equal(await machine.exited, 0, machine.output);
      assert.match(machine.output, /restored/);
      assert(busy.refusals > 0);
      assert.equal(busy.connections, 1);
    }
  });

  await t.step("a wrong export is named, with the cause", async () => {
    const { status, messages } = await run(writer, ["log", "1"], { nfs: `nfs://${HOST}/wrong` });
    assert.equal(status, 1);
    assert.match(messages.join("\n"), /nfs:\/\/127.0.0.1\/wrong: cannot mount: .* exported/);
  });

  await t.step("a full disk gives ENOSPC, and what was written stays", async () => {
    await using disk = await scratch();
    await must("mount", "-t", "tmpfs", "-o", "size=600k", "none", disk.path);
    const { status, stderr } = await run(writer, ["log", "100"], { share: disk.path });
    assert.deepEqual([status, stderr], [1, "writer: No space left on device\n"]);
    assertBlocks(`${disk.path}/log`, 37);
    await must("umount", disk.path);
  });

  await t.step("a run repeats under the virtual clock, and replays with no server", async () => {
    const record = `${built.path}/recording`;
    const write = async (options: { clock?: "virtual"; record?: string }) => {
      const { stdout, stats } = await run(writer, ["twice", "40"], { nfs, ...options });
      Deno.removeSync(`${server.folder}/twice`);
      return [stdout, stats.nanoseconds, stats.ipcCalls];
    };
    assert.deepEqual(await write({ clock: "virtual" }), await write({ clock: "virtual" }));
    const [stdout] = await write({ record });
    await server.kill();
    assert.equal((await run(writer, ["twice", "40"], { replay: record })).stdout, stdout);
  });
});
