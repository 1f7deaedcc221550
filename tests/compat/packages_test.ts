// Much-used packages from npm each do a task in SOS, and print what they print in Deno.
// SOS_COMPAT=ajv.ts,ejs.ts runs only those.

import { cpSync } from "node:fs";
import { basename } from "node:path";
import { needs } from "../support/tools.ts";
import { compare, DENO, installed } from "./support.ts";

const TASKS = `${import.meta.dirname}/packages`;

Deno.test("packages do in SOS what they do in Deno", needs("npm"), async (t) => {
  const project = await installed(TASKS);
  const tasks = Deno.makeTempDirSync({ dir: project, prefix: "tasks-" });
  try {
    cpSync(TASKS, tasks, { recursive: true, filter: (path) => !path.endsWith(".json") });
    await compare(t, project, basename(tasks), DENO);
  } finally {
    Deno.removeSync(tasks, { recursive: true });
  }
});
