// Debian's arm64 programs must print on SOS what they print under QEMU, and exit the same way.
//
// By default the slower programs run under one of the two limits. SOS_TEST_ALL=1 runs all of them
// under both.

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { copyCases, needsRoot, onQemu, onSos, type Outcome, outcomeOf, ROOT } from "./support.ts";

const FEW_FRAMES = ["--frames", "2048"];
const SMALL_BUDGET = ["--budget", "2ms/10ms"];

interface Case {
  command: string[];
  /** The status that the case is written to end with, so that two failures do not pass as equal. */
  status: number;
  slow?: boolean;
  inspect?(share: string): void;
}

function checkDatabase(share: string): void {
  const database = new DatabaseSync(`${share}/items.db`);
  assert.equal(database.prepare("PRAGMA integrity_check").get()!.integrity_check, "ok");
  assert.equal(
    database.prepare("SELECT count(*) AS n FROM item WHERE weight > 0").get()!.n,
    99_990,
  );
  database.close();
}

const CASES: Record<string, Case> = {
  "busybox sh": { command: ["/bin/busybox", "sh", "shell.sh"], status: 42 },
  "busybox applets": { command: ["/bin/busybox", "sh", "applets.sh"], status: 1 },
  "lua": { command: ["/usr/bin/lua5.4", "program.lua"], status: 5 },
  "sqlite": {
    command: ["/usr/bin/sqlite3", "items.db", ".read database.sql"],
    status: 0,
    slow: true,
    inspect: checkDatabase,
  },
  "python": { command: ["/usr/bin/python3", "program.py"], status: 3, slow: true },
};

async function run(host: (share: string) => string[], inspect?: Case["inspect"]): Promise<Outcome> {
  await using share = await scratch();
  copyCases(share.path);
  const outcome = await outcomeOf(host(share.path));
  if (outcome.stderr === "") inspect?.(share.path);
  return outcome;
}

for (const [name, { command, status, slow, inspect }] of Object.entries(CASES)) {
  Deno.test(name, needsRoot(command[0]!), async (t) => {
    const expected = await run((share) => onQemu(share, command));
    assert.equal(expected.status, status, expected.stderr);
    const variants = [[], FEW_FRAMES, SMALL_BUDGET];
    for (const options of slow && !Deno.env.get("SOS_TEST_ALL") ? variants.slice(0, 2) : variants) {
      await t.step(options.join(" ") || "unlimited", async () => {
        assert.deepEqual(await run((share) => onSos(share, command, options), inspect), expected);
      });
    }
  });
}

Deno.test("other Debian programs", needsRoot("/usr/bin/git", "/usr/bin/zstd"), async () => {
  const programs = "bash bc coreutils file find gawk git grep jq make perl tar xz zstd".split(" ");
  const command = ["/bin/sh", "debian.sh", ...programs];
  const expected = await run((share) => onQemu(share, command));
  assert.equal(expected.stdout.match(/^status 0$/gm)?.length, programs.length, expected.stderr);
  assert.deepEqual(await run((share) => onSos(share, command)), expected);
});

const MUSL = `${ROOT}/usr/lib/aarch64-linux-musl`;
const withMusl = (start: string) => [
  ...["-nostdinc", "-isystem", `${ROOT}/usr/include/aarch64-linux-musl`, "-nostdlib", `-L${MUSL}`],
  ...[start, "crti.o", "crtn.o"].map((object) => `${MUSL}/${object}`),
];
const LINKINGS: Record<string, string[]> = {
  "glibc, static": ["-static"],
  "glibc, static PIE": ["-static-pie"],
  "glibc, dynamic": [],
  "musl, static": ["-static", ...withMusl("crt1.o")],
  "musl, dynamic": ["-Wl,--dynamic-linker=/lib/ld-musl-aarch64.so.1", ...withMusl("Scrt1.o")],
};

for (const [name, flags] of Object.entries(LINKINGS)) {
  const ignore = needs(COMPILER, MUSL).ignore || needsRoot().ignore;
  Deno.test(`C with ${name}`, { ignore }, async () => {
    await using built = await scratch();
    const libraries = ["-Wl,--start-group", "-lm", "-lc", "-lgcc", "-Wl,--end-group"];
    const source = `${import.meta.dirname}/portable.c`;
    const compiled = await outcomeOf([
      COMPILER,
      "-O2",
      source,
      ...flags,
      ...libraries,
      "-o",
      `${built.path}/portable`,
    ]);
    assert.equal(compiled.status, 0, compiled.stderr);
    const withProgram = (host: typeof onQemu) =>
      run((share) => {
        Deno.copyFileSync(`${built.path}/portable`, `${share}/portable`);
        return host(share, ["/usr/bin/env", "./portable"]);
      });
    const expected = await withProgram(onQemu);
    assert.equal(expected.status, 11, expected.stderr);
    assert.deepEqual(await withProgram(onSos), expected);
  });
}
