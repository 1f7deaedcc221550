// Programs that use the web's, Node's and Deno's APIs print in SOS what they print in Deno or Node.
// SOS_COMPAT=web.mjs,files.mjs runs only those.

import { cpSync } from "node:fs";

import { scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { compare, DENO } from "./support.ts";

async function compareSnippets(t: Deno.TestContext, folder: string, runtime: string[]) {
  await using share = await scratch();
  cpSync(`${import.meta.dirname}/snippets`, share.path, { recursive: true });
  await compare(t, share.path, folder, runtime);
}

Deno.test("everyday code runs as in Deno", (t) => compareSnippets(t, "everyday", DENO));

Deno.test("the web's and Deno's APIs are as in Deno", (t) => compareSnippets(t, "deno", DENO));

Deno.test(
  "Node's modules are as in Node",
  needs("node"),
  (t) => compareSnippets(t, "node", ["node"]),
);
