// Much-used packages from npm each do a task in SOS, and print what they print in Deno.
// SOS_COMPAT=ajv.ts,ejs.ts runs only those.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename } from "node:path";
import { command } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { compare, DENO } from "./support.ts";

const TASKS = `${import.meta.dirname}/packages`;

/** A project with the packages of the lock file, installed once in the user's cache folder. */
async function installed(): Promise<string> {
  const lock = Deno.readFileSync(`${TASKS}/package-lock.json`);
  const cache = `${Deno.env.get("XDG_CACHE_HOME") ?? `${homedir()}/.cache`}/sos-tests`;
  const project = `${cache}/packages-${
    createHash("sha256").update(lock).digest("hex").slice(0, 12)
  }`;
  if (existsSync(project)) return project;
  Deno.mkdirSync(cache, { recursive: true });
  const cwd = Deno.makeTempDirSync({ dir: cache });
  for (const name of ["package.json", "package-lock.json"]) {
    cpSync(`${TASKS}/${name}`, `${cwd}/${name}`);
  }
  const npm = [
    "npm",
    "ci",
    "--prefer-offline",
    "--no-audit",
    "--ignore-scripts",
    "--omit=optional",
  ];
  const { status, stderr } = await command(npm, { cwd });
  if (status === 0 && !existsSync(project)) Deno.renameSync(cwd, project);
  else Deno.removeSync(cwd, { recursive: true });
  assert.equal(status, 0, stderr);
  return project;
}

Deno.test("packages do in SOS what they do in Deno", needs("npm"), async (t) => {
  const project = await installed();
  const tasks = Deno.makeTempDirSync({ dir: project, prefix: "tasks-" });
  try {
    cpSync(TASKS, tasks, { recursive: true, filter: (path) => !path.endsWith(".json") });
    await compare(t, project, basename(tasks), DENO);
  } finally {
    Deno.removeSync(tasks, { recursive: true });
  }
});
