// The programs in deno/ and node/ are each a server and its client on the loopback. They print in
// SOS what they print in Deno or in Node.

import { cpSync } from "node:fs";
import { compare, DENO } from "../compat/support.ts";
import { needs } from "../support/tools.ts";

async function compareFolder(t: Deno.TestContext, folder: string, runtime: string[]) {
  const share = Deno.makeTempDirSync();
  try {
    cpSync(`${import.meta.dirname}/${folder}`, `${share}/${folder}`, { recursive: true });
    await compare(t, share, folder, runtime);
  } finally {
    Deno.removeSync(share, { recursive: true });
  }
}

Deno.test("Deno's network APIs do what they do in Deno", (t) =>
  compareFolder(t, "deno", [...DENO, "--unstable-no-legacy-abort"]));

Deno.test(
  "Node's network modules do what they do in Node",
  needs("node"),
  (t) => compareFolder(t, "node", ["node"]),
);
