// Every kind of executable runs, a crash is reported by name, and the exit statuses are right.

import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { Random } from "../differential/random.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { ROOT } from "../linux/support.ts";
import { exitsWith, tinyElf, waitsForEver } from "../support/tiny_elf.ts";
import { needs } from "../support/tools.ts";
import { startIdle } from "./support.ts";
import { timeLimit } from "../support/time_limit.ts";

const MUSL = `${ROOT}/usr/lib/aarch64-linux-musl`;
const SOURCE = `#include <stdlib.h>
  #include <string.h>
  __thread int counted = 40;
  __attribute__((noinline)) int follow(int *pointer) { return *pointer + 1; }
  int main(int count, char **words) {
    if (count == 2) return follow(0) + 1;
    if (count == 3) return strlen(getenv("UNSET"));
    return counted + atoi(getenv("CORES")) + count;
  }`;

function musl(start: string, ...flags: string[]): string[] {
  return [
    "-nostdlib",
    `${MUSL}/${start}`,
    `${MUSL}/crti.o`,
    ...flags,
    `-L${MUSL}`,
    "-lc",
    "-lgcc",
    `${MUSL}/crtn.o`,
  ];
}

const KINDS = {
  static: ["-static"],
  staticPie: ["-static-pie"],
  dynamic: ["-no-pie"],
  dynamicPie: ["-pie"],
  muslStatic: musl("crt1.o", "-static"),
  muslDynamic: musl(
    "Scrt1.o",
    `-L${ROOT}/lib/aarch64-linux-musl`,
    "-Wl,-dynamic-linker,/lib/ld-musl-aarch64.so.1",
  ),
};

Deno.test(
  "static, position-independent and dynamic programs run",
  needs(COMPILER, MUSL),
  async () => {
    await using folder = await scratch();
    Deno.writeTextFileSync(`${folder.path}/main.c`, SOURCE);
    const bootFiles: Record<string, Uint8Array> = {};
    for (const [kind, flags] of Object.entries(KINDS)) {
      const args = ["-O2", "main.c", ...flags, "-o", kind];
      const { stderr, success } = await new Deno.Command(COMPILER, {
        signal: timeLimit(),
        args,
        cwd: folder.path,
      })
        .output();
      assert(success, new TextDecoder().decode(stderr));
      bootFiles[kind] = Deno.readFileSync(`${folder.path}/${kind}`);
    }
    await using system = await startIdle({ root: ROOT, bootFiles });
    const { messages } = system.machine;
    for (const kind of Object.keys(KINDS)) {
      assert.equal(await system.run(kind), 42, kind);
      assert.equal(await system.run(`${kind} crash`), 139);
      // ldr w0, [x0]
      assert.match(
        messages.at(-1)!,
        /read of address 0x0 .*instruction b9400000 .* in follow\+0x0$/,
      );
    }
    assert.equal(await system.run("muslDynamic in library"), 139);
    assert.match(messages.at(-1)!, / in strlen\+0x\w+ of \/.*libc.so$/);
  },
);

Deno.test("a damaged executable harms only itself", async () => {
  const random = new Random(1);
  const bootFiles = Object.fromEntries(Array.from({ length: 200 }, (_, index) => {
    const bytes = exitsWith(0);
    for (let count = random.between(1, 3); count > 0; count--) {
      bytes[random.between(16, 119)] = random.pick([0, 1, 3, 0x3f, 0xff, random.between(0, 255)]);
    }
    return [`damaged${index}`, bytes];
  }));
  await using system = await startIdle({ clock: "virtual", bootFiles });
  const before = await system.manager.usage();
  const outcomes = new Set();
  for (const name of Object.keys(bootFiles)) {
    outcomes.add(await system.run(name).catch((error) => error.name));
  }
  assert.deepEqual(outcomes, new Set([0, 132, 135, 139, "ENOEXEC"]));
  assert.deepEqual(await system.manager.usage(), before);
  assert.equal(system.machine.stats().restarts, 0);
});

Deno.test("a run's status says how its program ended", async () => {
  await using folder = await scratch();
  const cases: [Uint8Array | string, number, RegExp][] = [
    [exitsWith(3), 3, /^$/],
    [tinyElf([0xf940_0000]), 139, /bad read of address 0x0 .*instruction f9400000 at pc 0x400078/],
    [waitsForEver(), 124, /time limit/],
    [Object.assign(exitsWith(0), { 18: 62 }), 126, /ELF file for x86-64/],
    ["#!/bin/missing\n", 127, /its interpreter \/bin\/missing: no such file/],
  ];
  for (const [contents, status, message] of cases) {
    const path = `${folder.path}/program`;
    Deno.writeFileSync(
      path,
      typeof contents === "string" ? new TextEncoder().encode(contents) : contents,
    );
    const result = await run(path, [], status === 124 ? { timeout: "500ms" } : {});
    assert.equal(result.status, status);
    assert.match(result.messages.join("\n"), message);
  }
});
