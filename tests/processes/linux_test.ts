// The Linux calls for processes, signals and threads, from C programs that check themselves.

import assert from "node:assert/strict";
import { MemoryWire } from "../../host/serial/memory_wire.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { changeRange, removeDescriptor } from "../../kernel/memory/address_space.ts";
import { ProcessLinux } from "../../libsos/protocol/process.ts";
import { boot } from "../../mod.ts";
import { COMPILER } from "../c/support.ts";
import { ROOT } from "../linux/support.ts";
import { needs } from "../support/tools.ts";
import { onHost, onQemu, programs } from "./programs.ts";
import { startIdle } from "./support.ts";

const QEMU_SUITES = ["family", "signals", "terminals", "threads"];
const HOST_SUITES = ["handles", "locks", "options", "pointers"];
const SUITES = [...QEMU_SUITES, ...HOST_SUITES];

Deno.test("the cases expect what Linux does", needs(COMPILER, "qemu-aarch64"), async () => {
  for (const name of QEMU_SUITES) assert.deepEqual(await onQemu(name), { status: 0, output: "" });
});

Deno.test("the other cases expect what the host's Linux does", needs("gcc"), async () => {
  for (const name of HOST_SUITES) assert.deepEqual(await onHost(name), { status: 0, output: "" });
});

Deno.test("the cases hold on SOS, and leave nothing behind", needs(COMPILER), async () => {
  await using system = await startIdle({ clock: "virtual", bootFiles: await programs(...SUITES) });
  const before = await system.manager.usage();
  for (const name of SUITES) assert.equal(await system.run(name), 0, system.machine.output);
  assert.deepEqual(await system.manager.usage(), before);
});

for (const cores of [1, 2, 4, 8]) {
  Deno.test(`threads count exactly on ${cores} cores, also swapped`, needs(COMPILER), async () => {
    const bootFiles = await programs("threads", "locks");
    await using system = await startIdle({ clock: "virtual", cores, frames: 256, bootFiles });
    const cases = "counts_are_exact threads_spread_over_the_cores_and_obey_affinity";
    assert.equal(await system.run(`threads ${cases}`), 0, system.machine.output);
    assert.equal(await system.run("locks a_mutex_excludes"), 0, system.machine.output);
    await system.manager.kill({ pid: system.first }).catch(() => {});
    await system.machine.exited;
    assert(system.machine.stats().pageIns! > 100);
  });
}

Deno.test(
  "calls take their short cuts, even if a page goes meanwhile",
  needs(COMPILER),
  async () => {
    const counts: Record<string, number> = {};
    const count = (name: string) => void (counts[name] = (counts[name] ?? 0) + 1);
    let kernel: Kernel;
    const observer: Observer = {
      attach: (attached) => kernel = attached,
      sent: (_, { method }) => count(method.name),
      invoked: (_, { protocol, name }) => count(`${protocol}.${name}`),
      ran(_, thread) {
        if (thread.delivery.output) count("late output");
        // The file server has just received a `read`. Its buffer is unmapped, as the pager might do.
        if (thread.call?.gate !== "trap" || thread.call.method.name !== "read") return;
        const page = Number(thread.registers.x[1]! & ~0xfffn);
        changeRange(kernel, thread.addressSpace!.object!, page, page + 4096, removeDescriptor)();
      },
    };
    const bootFiles = await programs("pointers");
    await using system = await startIdle({ clock: "virtual", bootFiles, observer });
    const run = async (name: string) =>
      assert.equal(await system.run(`pointers ${name}`), 0, system.machine.output);

    await run("the_library_and_the_trap_tell_the_same_time");
    // The case makes 18 traps of its own. The library makes one for CPU time and two for bad clocks.
    assert.deepEqual([counts.clock_gettime, counts.gettimeofday], [21, undefined]);
    counts["reply.read"] = counts["reply.write"] = 0;
    await run("small_messages_pass_through_a_pipe");
    assert.equal(counts["late output"], 100);
    assert(counts["reply.read"] + counts["reply.write"] < 50, JSON.stringify(counts));
  },
);

Deno.test("bad and random calls get an answer, and harm nobody else", needs(COMPILER), async () => {
  const rounds = Deno.env.get("SOS_ROUNDS") ?? 80;
  const numbers = Object.values(ProcessLinux.methods).map(({ routes }) => routes.trap);
  await using system = await startIdle({
    clock: "virtual",
    bootFiles: await programs("bad_calls"),
  });
  const { manager, machine } = system;
  const before = await manager.usage();
  assert.equal(await system.run(`bad_calls ${rounds} ${numbers.join(" ")}`), 0, machine.output);
  assert.deepEqual(machine.messages.filter((line) => !/^.* \(pid \d+\) killed: /.test(line)), []);
  assert.deepEqual(await manager.usage(), before);
});

Deno.test("a Linux shell that starts first controls jobs", needs(`${ROOT}/bin/bash`), async () => {
  const terminal = new MemoryWire({ window: { rows: 24, columns: 80 } });
  const init = { path: "/bin/bash", args: ["bash", "--norc"], stdio: Array(3).fill("console") };
  await using machine = await boot({ root: ROOT, console: terminal, init });
  const type = (
    keys: string,
    answer: RegExp,
  ) => (machine.type(keys), machine.expect(answer, 120_000));
  await type("(echo $((6 * 7)); read)\n", /42/);
  await type("\x1a", /Stopped/);
  await type("bg; wait %1; echo status $?\n", /status 149/);
  await type("kill -9 %1; exit 5\n", /exit/);
  assert.equal(await machine.exited, 5);
});
