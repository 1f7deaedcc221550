// What metering costs real packages, against plain Deno; and what a program's first run costs.
//
// Each package does about a second of work from a cold start, in a new process of Deno and in one
// of SOS. The two take turns, must agree on the result, and the first turn, which fills the caches,
// does not count. npm installs the packages in the cache folder.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { defaultCacheFolder } from "../../host/build/cache.ts";
import { median, printTable } from "./figures.ts";

const ROUNDS = 5;
const FIRST_RUNS = 15;
const PACKAGES = {
  "marked": "18.4.2",
  "yaml": "2.9.1",
  "lodash-es": "4.18.1",
  "date-fns": "4.4.0",
  "ejs": "7.0.2",
  "ajv": "8.20.0",
  "acorn": "8.19.2",
  "typescript": "6.0.3",
};

const SOS = ["run", "-qA", fileURLToPath(new URL("../../scripts/sos.ts", import.meta.url)), "run"];
const folder = `${defaultCacheFolder()}/bench-packages`;

interface Timing {
  load: number;
  work: number;
  digest: number;
}

async function output(command: string, args: string[], cwd?: string): Promise<string> {
  const signal = AbortSignal.timeout(300_000);
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd, signal })
    .output();
  if (!success) throw new Error(`${args.join(" ")}: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

async function install(): Promise<void> {
  Deno.mkdirSync(folder, { recursive: true });
  const manifest = { type: "module", dependencies: PACKAGES };
  Deno.writeTextFileSync(`${folder}/package.json`, JSON.stringify(manifest));
  Deno.copyFileSync(new URL("typescript/work.js", import.meta.url), `${folder}/work.js`);
  await output("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund"], folder);
}

async function compare(name: string): Promise<{ row: string[]; ratio: number }> {
  const commands = [["run", "-qA", "--no-lock"], [...SOS, "--share", folder]];
  const timings: Timing[][] = [[], []];
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [side, command] of commands.entries()) {
      const text = await output(Deno.execPath(), [...command, `${folder}/work.js`, name]);
      timings[side]!.push(JSON.parse(text));
    }
  }
  assert.equal(new Set(timings.flat().map(({ digest }) => digest)).size, 1, `${name} differs`);
  const [load, work] = (["load", "work"] as const).map((part) =>
    timings.map((side) => median(side.slice(1).map((timing) => timing[part])))
  );
  const ratio = work![1]! / work![0]!;
  const times = [...load!, ...work!].map((time) => `${time.toFixed(0)} ms`);
  return { row: [name, ...times, ratio.toFixed(2)], ratio };
}

/** The median times of the first and the second `sos run` of files that no cache has seen. */
async function firstAndSecond(functions: number): Promise<number[]> {
  const times: number[][] = [[], []];
  for (let round = 0; round < FIRST_RUNS; round++) {
    const lines = Array.from(
      { length: functions },
      (_, index) => `function f${index}(list: number[]): number { return list.length + ${index}; }`,
    );
    const text = `// ${crypto.randomUUID()}\n${lines.join("\n")}\nconsole.log(f0([]));`;
    Deno.writeTextFileSync(`${folder}/new.ts`, text);
    for (const list of times) {
      const start = performance.now();
      await output(Deno.execPath(), [...SOS, `${folder}/new.ts`]);
      list.push(performance.now() - start);
    }
  }
  return times.map(median);
}

export async function run(): Promise<void> {
  await install();
  const results = [];
  for (const name of Object.keys(PACKAGES)) results.push(await compare(name));
  printTable(
    ["Package", "Import: Deno", "Import: SOS", "Work: Deno", "Work: SOS", "SOS / Deno"],
    results.map(({ row }) => row),
  );
  const mean = results.reduce((product, { ratio }) => product * ratio, 1) ** (1 / results.length);
  console.log(`\nThe geometric mean is ${mean.toFixed(2)}. The aim is 1.3 at most.\n`);

  const rows = [];
  for (const functions of [10, 300]) {
    const [first, second] = await firstAndSecond(functions);
    const times = [first!, second!, first! - second!].map((time) => `${time.toFixed(0)} ms`);
    rows.push([`${functions} lines`, ...times]);
  }
  printTable(["`sos run new.ts`", "First", "Second", "Difference"], rows);
  console.log("\nThe aim is a difference of 100 ms at most.");
}
