// Runs the same programs in SOS and in another runtime, whose output is the expected one.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { command, type Outcome, sos } from "../support/cli.ts";

export const DENO: string[] = [Deno.execPath(), "run", "-qA", "--no-lock"];

/** Few enough that a boot stays within its time limit on a loaded machine. */
const PROGRAMS_PER_BOOT = 8;

/** It runs in SOS: each argument as a program of its own, so that one boot serves them all. */
const DRIVER = `import { spawnSync } from "node:child_process";
  const outcomes = Deno.args.map((program) => {
    const { status, stdout, stderr } = spawnSync(program, { encoding: "utf8", timeout: 200_000 });
    return { status, stdout, stderr };
  });
  console.log(JSON.stringify(outcomes));`;

/** A project with the packages of the lock file in `folder`, installed once in the user's cache folder. */
export async function installed(folder: string): Promise<string> {
  const lock = Deno.readFileSync(`${folder}/package-lock.json`);
  const cache = `${Deno.env.get("XDG_CACHE_HOME") ?? `${homedir()}/.cache`}/sos-tests`;
  const project = `${cache}/packages-${
    createHash("sha256").update(lock).digest("hex").slice(0, 12)
  }`;
  if (existsSync(project)) return project;
  Deno.mkdirSync(cache, { recursive: true });
  const cwd = Deno.makeTempDirSync({ dir: cache });
  for (const name of ["package.json", "package-lock.json"]) {
    cpSync(`${folder}/${name}`, `${cwd}/${name}`);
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

function programsIn(folder: string): string[] {
  return readdirSync(folder).filter((name) => /\.(tsx?|[cm]js)$/.test(name)).sort();
}

/** `programs` are paths in `share`. `scratch` is a folder of the share that can be written to. */
async function runInSos(
  share: string,
  scratch: string,
  programs: string[],
): Promise<Outcome[]> {
  const driver = `${share}/${scratch}/.driver.ts`;
  Deno.writeTextFileSync(driver, DRIVER);
  const paths = programs.map((program) => `/home/${program}`);
  const { status, stdout, stderr } = await sos(["run", "--share", share, driver, ...paths]);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

/** A step for each program. The other runtime must itself print something, and not fail. */
export async function compare(
  t: Deno.TestContext,
  share: string,
  folder: string,
  runtime: string[],
): Promise<void> {
  const only = Deno.env.get("SOS_COMPAT")?.split(",");
  const names = programsIn(`${share}/${folder}`).filter((name) => only?.includes(name) ?? true);
  const outcomes: Outcome[] = [];
  for (let at = 0; at < names.length; at += PROGRAMS_PER_BOOT) {
    const programs = names.slice(at, at + PROGRAMS_PER_BOOT).map((name) => `${folder}/${name}`);
    outcomes.push(...await runInSos(share, folder, programs));
  }
  for (const [index, name] of names.entries()) {
    await t.step(name, async () => {
      const options = { cwd: share, env: { TZ: "UTC", LANG: "en_US.UTF-8", LC_ALL: "" } };
      const expected = await command([...runtime, `${share}/${folder}/${name}`], options);
      assert.ok(expected.status !== 1 && expected.stdout + expected.stderr !== "", expected.stderr);
      assert.deepEqual(outcomes[index], expected);
    });
  }
}
