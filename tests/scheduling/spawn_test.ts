// `sos_spawn` where the process manager crashes, and where there is none.

import assert from "node:assert/strict";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { startIdle } from "../processes/support.ts";
import { command } from "../support/cli.ts";
import { Saboteur } from "../support/saboteur.ts";
import { needs } from "../support/tools.ts";

/** Exits with 0 if it gets exactly six children, each with its own index. */
const SOURCE = `
#include <sos/sync.h>
#include <sys/wait.h>
int main(void) {
  int pids[6], status, index = sos_spawn(6, pids);
  if (index != 0) return index;
  for (int at = 0; at < 6; at++) {
    if (waitpid(pids[at], &status, 0) != pids[at] || WEXITSTATUS(status) != at + 1) return 100;
  }
  return wait(&status) < 0 ? 0 : 101;
}`;

function build(folder: string): Promise<string> {
  Deno.writeTextFileSync(`${folder}/six.c`, SOURCE);
  return compile(`${folder}/six.c`, `${folder}/six`);
}

Deno.test(
  "a spawn makes each child once, though the manager crashes",
  needs(COMPILER),
  async () => {
    await using folder = await scratch();
    const bootFiles = { six: Deno.readFileSync(await build(folder.path)) };
    const observer = new Saboteur({ seed: 1, victims: ["process"], crashes: 10, turns: 300 });
    await using system = await startIdle({ clock: "virtual", observer, bootFiles });
    assert.equal(await system.run("six"), 0);
    const before = await system.manager.usage();
    observer.start();
    while (!observer.done) assert.equal(await system.run("six"), 0);
    assert.deepEqual(Saboteur.unexpected(system.machine.messages), []);
    assert.deepEqual(await system.manager.usage(), before);
  },
);

Deno.test("on plain Linux a spawn forks one by one", needs(COMPILER, "qemu-aarch64"), async () => {
  await using folder = await scratch();
  assert.equal((await command(["qemu-aarch64", await build(folder.path)])).status, 0);
});
