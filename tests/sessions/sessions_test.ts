// Types each session of this folder at a whole system, and compares what comes back.

import assert from "node:assert/strict";
import { boot, type MachineOptions } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { command } from "../support/cli.ts";
import { assertFits, readSession } from "./transcript.ts";

async function transcriptOf(script: string, options: MachineOptions = {}): Promise<string> {
  await using machine = await boot({ clock: "virtual", timeout: "120s", ...options });
  machine.type(script);
  machine.endInput();
  assert.ok(await machine.exited < 124, `${machine.output}${machine.messages.join("\n")}`);
  return machine.output;
}

for (const { name } of Deno.readDirSync(new URL(".", import.meta.url))) {
  if (!name.endsWith(".txt") || name === "posix.txt") continue;
  Deno.test(`the session ${name}`, async () => {
    const { script, expected } = readSession(name);
    assertFits(await transcriptOf(script), expected);
  });
}

Deno.test("the session posix.txt gives the same bytes in sosh and in the host's sh", async () => {
  await using ours = await scratch();
  await using theirs = await scratch();
  const { script, expected } = readSession("posix.txt");
  const output = `${expected.join("\n")}\n`;
  assert.equal((await command(["sh"], { stdin: script, cwd: theirs.path })).stdout, output);
  assert.equal(await transcriptOf(script, { share: ours.path }), output);
});
