// `deno task test262 [--every N] [--suite FOLDER] [PATTERN]`: runs every Nth test of test262 in
// Deno, and those that pass there in SOS. Each is imported as an ES module, or as CommonJS if it
// needs sloppy mode. The suite must be laid out as Mozilla's copy is, with `shell.js` files.

import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { run } from "../../mod.ts";
import { fetchSuite } from "./fetch.ts";

const BATCH = 100;
const MAX_FAILURE_RATE = 0.005;
const TIME_LIMIT_SECONDS = 60;
/** Direct `eval` and `Atomics` are not in SOS, and `$262` is in neither. */
const LEFT_ASIDE = /\beval\s*\(|\bAtomics\b|\$262|\$DETACHBUFFER/;

interface Case {
  name: string;
  file: string;
  isAsync: boolean;
  error?: string;
}

const { values: flags, positionals: [pattern = ""] } = parseArgs({
  args: Deno.args,
  options: { every: { type: "string", default: "10" }, suite: { type: "string" } },
  allowPositionals: true,
});
const suite = flags.suite ?? await fetchSuite();
const work = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "sos-test262-" }));
const read = (name: string): string => Deno.readTextFileSync(`${suite}/${name}`);

function copy(name: string, to = name): void {
  Deno.mkdirSync(dirname(`${work}/${to}`), { recursive: true });
  Deno.copyFileSync(`${suite}/${name}`, `${work}/${to}`);
}

function sample(): Case[] {
  const files = readdirSync(suite, { recursive: true }).map(String)
    .filter((name) => /^(language|built-ins|annexB|intl402)\/.*\.js$/.test(name)).sort();
  for (const name of files.filter((name) => name.includes("_FIXTURE"))) copy(name);
  return files.filter((name) => !/_FIXTURE|\/(shell|browser)\.js$/.test(name))
    .filter((name) => new RegExp(pattern).test(name))
    .filter((_, index) => index % Number(flags.every) === 0)
    .flatMap((name) => {
      const text = read(name);
      if (LEFT_ASIDE.test(text.replace(/\/\*---[^]*?---\*\//, ""))) return [];
      const has = (flag: string) => new RegExp(`^flags:.*\\b${flag}\\b`, "m").test(text);
      const file = has("noStrict") ? name.replace(/js$/, "cjs") : name;
      copy(name, file);
      const error = /^negative:[^]*?type: (\w+)/m.exec(text)?.[1];
      return [{ name, file, isAsync: has("async"), error }];
    });
}

/** The helpers that Mozilla keeps in each folder, made into globals that can be declared again. */
function harnessOf(cases: Case[]): string[] {
  const shells = cases.flatMap(({ name }) =>
    name.split("/").map((_, depth, names) => [...names.slice(0, depth), "shell.js"].join("/"))
  );
  return [...new Set(shells)].filter((name) => existsSync(`${suite}/${name}`)).map((name) =>
    read(name).replace(/\/\/ file: test262-host\.js[^]*/, "").replace(/^(const|let) /gm, "var ")
  ).concat("function $DONOTEVALUATE() { throw 'it was evaluated'; }");
}

async function inDeno(): Promise<string> {
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-config", "--no-lock", `${work}/driver.js`],
    signal: AbortSignal.timeout(TIME_LIMIT_SECONDS * 1000),
  }).output();
  return new TextDecoder().decode(stdout);
}

async function inSos(): Promise<string> {
  return (await run(`${work}/driver.js`, [], { share: work, timeout: `${TIME_LIMIT_SECONDS}s` }))
    .stdout;
}

/**
 * The outcome of each case, by its file. Cases share a process, and one may spoil the built-ins for
 * the next. With `isStrict`, a failure counts only if it comes first in a new process.
 */
async function outcomes(
  cases: Case[],
  runner: () => Promise<string>,
  isStrict: boolean,
): Promise<Map<string, string>> {
  const all = new Map<string, string>();
  while (all.size < cases.length) {
    const batch = cases.slice(all.size, all.size + BATCH);
    const json = JSON.stringify({ harness: harnessOf(batch), cases: batch, isStrict });
    Deno.writeTextFileSync(`${work}/batch.json`, json);
    const printed = Array.from((await runner()).matchAll(/^case (.*)/gm), (line) => line[1]!);
    if (isStrict && printed.length > 1 && printed.at(-1) !== "pass") printed.pop();
    if (printed.length === 0) printed.push("it ended the program");
    printed.forEach((outcome, index) => all.set(batch[index]!.file, outcome));
    console.error(`${runner.name}: ${all.size} of ${cases.length}`);
  }
  return all;
}

try {
  Deno.writeTextFileSync(`${work}/package.json`, `{ "type": "module" }`);
  Deno.copyFileSync(new URL("driver.js", import.meta.url), `${work}/driver.js`);
  const cases = sample();
  const deno = await outcomes(cases, inDeno, false);
  const passed = cases.filter(({ file }) => deno.get(file) === "pass");
  const sos = await outcomes(passed, inSos, true);
  const failures = [...sos].filter(([, outcome]) => outcome !== "pass");
  for (const [file, outcome] of failures) console.log(`${file}: ${outcome}`);
  const rate = failures.length / passed.length;
  console.log(
    `Deno passes ${passed.length} of ${cases.length}. Of those, SOS fails ${failures.length}: ` +
      `${(100 * rate).toFixed(2)}%. The aim is under ${100 * MAX_FAILURE_RATE}%.`,
  );
  if (!(rate < MAX_FAILURE_RATE)) Deno.exitCode = 1;
} finally {
  Deno.removeSync(work, { recursive: true });
}
