// Running a C program that states what Linux does (see expect.h) on the host's Linux and on SOS.

import assert from "node:assert/strict";
import { run, type RunOptions } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { outcomeOf } from "./support.ts";

const FLAGS = ["-O1", "-pthread", "-Wno-unused-function", "-Wno-unused-result"];

export const needsCompilers = (): { ignore: boolean } => needs(COMPILER, "gcc");

/** Builds the program for SOS, as `program` in `folder`. */
export function buildStatements(source: string, folder: string): Promise<string> {
  return compile(source, `${folder}/program`, ...FLAGS);
}

/** The statements must hold on the host, and on SOS with each of the `machines`. */
export async function checkStatements(source: string, machines: RunOptions[]): Promise<void> {
  await using folder = await scratch();
  const native = `${folder.path}/native`;
  assert.equal((await outcomeOf(["gcc", ...FLAGS, source, "-o", native])).stderr, "");
  const host = await outcomeOf(["env", "-C", folder.path, native], 120);
  assert.equal(host.stdout, "done\n", `on the host:\n${host.stdout}`);

  const program = await buildStatements(source, folder.path);
  for (const options of machines) {
    const { stdout, stats } = await run(program, [], { timeout: "5m", ...options });
    assert.deepEqual([stdout, stats.restarts], ["done\n", 0]);
  }
}
