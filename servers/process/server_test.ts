// The process manager in a real worker under the real kernel, through its protocols alone.

import assert from "node:assert/strict";
import { Errno } from "../../libsos/abi/errno.ts";
import { packStrings, ProcessSos } from "../../libsos/protocol/process.ts";
import { startIdle, until } from "../../tests/processes/support.ts";
import { exitsWith, tinyElf } from "../../tests/support/tiny_elf.ts";

const text = (value: string) => new TextEncoder().encode(value);
const [SIGKILL, SIGSEGV, SIGTERM, SIGCONT, SIGSTOP] = [9, 11, 15, 18, 19];

Deno.test("the process manager", async (test) => {
  await using system = await startIdle({
    bootFiles: {
      seven: exitsWith(7),
      illegal: tinyElf([0]),
      script: text("#!/boot/seven\n"),
      prose: text("Dear reader,\n"),
      x86: Object.assign(exitsWith(0), { 18: 62 }),
    },
  });
  const { machine, first, manager, spawn, statusOf, rowOf } = system;
  const sosAs = (badge: number) => machine.connect(ProcessSos, "process", { badge });
  const before = await manager.usage();

  await test.step("a parent gets its child's status once", async () => {
    const pid = await spawn("seven");
    assert.equal(await statusOf(pid), 7);
    await assert.rejects(manager.wait({ pid }), { code: Errno.ECHILD });
    assert.equal(await statusOf(await spawn("script")), 7);
  });

  await test.step("a list shows a child until it is killed", async () => {
    const pid = await spawn("spin argument", { share: { budget: 1e6, period: 1e7 } });
    const { parent, name, command, budget, period } = (await rowOf(pid))!;
    assert.deepEqual([parent, name, command], [first, "spin", "spin argument"]);
    assert.deepEqual([budget, period], [1e6, 1e7]);
    assert.equal((await manager.wait({ pid, poll: true })).pid, 0);
    await manager.kill({ pid });
    assert.equal(await statusOf(pid), 128 + SIGKILL);
    assert.equal(await rowOf(pid), undefined);
    await assert.rejects(manager.kill({ pid }), { code: Errno.ESRCH });
  });

  await test.step("a group stops, continues and ends together", async () => {
    const leader = await spawn("idle", { group: 0 });
    const member = await spawn("idle", { group: leader });
    await manager.kill({ pid: -leader, signal: SIGSTOP });
    for (const pid of [leader, member]) {
      assert.equal((await manager.wait({ pid, stops: true })).stopped, true);
    }
    await manager.kill({ pid: -leader, signal: SIGTERM });
    await manager.kill({ pid: -leader, signal: SIGCONT });
    assert.deepEqual([await statusOf(-leader), await statusOf(-leader)], [143, 143]);
  });

  await test.step("a fault kills one process, and names the address and instruction", async () => {
    assert.equal(await statusOf(await spawn("segfault")), 128 + SIGSEGV);
    assert.match(machine.messages.at(-1)!, /segfault .*0xdead0000.*instruction b9.* in main\+0x/);
    assert.equal(await statusOf(await spawn("illegal")), 132);
    assert.match(machine.messages.at(-1)!, /illegal instruction.* pc 0x400078/);
  });

  await test.step("what cannot run is refused with the cause", async () => {
    await assert.rejects(spawn("missing"), { code: Errno.ENOENT });
    await assert.rejects(spawn(""), { code: Errno.EACCES });
    await assert.rejects(spawn("prose"), { code: Errno.ENOEXEC });
    await assert.rejects(spawn("x86"), { code: Errno.ENOEXEC, message: /x86-64/ });
    await assert.rejects(spawn("seven", { args: packStrings(["x".repeat(1 << 17)]) }), {
      code: Errno.E2BIG,
    });
  });

  await test.step("an end wakes all who wait for it, and the first who waits for any", async () => {
    const sos = sosAs(first);
    const create = async () => (await sos.create({ path: "/boot/idle", length: 10 })).result;
    const waiters = [await create(), await create(), await create(), await create()];
    const [one, two] = [await create(), await create()];
    assert.equal((await sosAs(one).myId()).result, one);
    const waits = [one, one, -1, -1].map((pid, index) => sosAs(waiters[index]!).wait({ pid }));
    await sos.myId();
    assert.equal((await sos.delete({ pid: one })).result, 1);
    await sos.delete({ pid: two });
    assert.deepEqual((await Promise.all(waits)).map(({ result }) => result), [one, one, one, two]);
    for (const pid of waiters) await sos.delete({ pid });
  });

  await test.step("a list shows who waits for whom, and a deadlock with its cycle", async () => {
    const [one, two] = [await spawn("idle"), await spawn("idle")];
    await until(async () => (await rowOf(two))!.waitsFor);
    const waits = [sosAs(one).wait({ pid: two }), sosAs(two).wait({ pid: one })];
    const { waitsFor, deadlock } = (await rowOf(one))!;
    assert.match(waitsFor, new RegExp(`\\b${two}\\b`));
    assert.equal(deadlock, `idle[${one}] -> idle[${two}] -> idle[${one}]`);
    for (const pid of [one, two]) await manager.kill({ pid }).then(() => statusOf(pid));
    await Promise.allSettled(waits);
  });

  await test.step("a process's capabilities and regions are shown", async () => {
    const { slot, type } = await manager.capability({ pid: first, from: 0 });
    assert.deepEqual([slot, type], [1, "callTable"]);
    await assert.rejects(manager.capability({ pid: first, from: 2 }), { code: Errno.ENOENT });
    const into = new Uint8Array(4096);
    await manager.maps({ pid: first, into });
    assert.match(new TextDecoder().decode(into), /^0*400000-0*401000 r-xp .*\/boot\/idle$/m);
  });

  await test.step("nothing is left over", async () => {
    assert.deepEqual(await manager.usage(), before);
  });
});
