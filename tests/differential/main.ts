// `deno task differential`: compares the processor with QEMU on a million cases.

import { parseArgs } from "node:util";
import { findRow } from "../../hw/cpu/decoder.ts";
import { installed } from "../support/tools.ts";
import { sequence, strayWord, wordOfEachRow } from "./programs.ts";
import { TOOLS } from "./qemu.ts";
import { Random } from "./random.ts";
import { type Failure, Runner } from "./runner.ts";

const USAGE = "usage: deno task differential [--cases N] [--seed N] [--rows REGEXP]";
const MAX_REPORTS = 10;
const PROGRESS_STEP = 100_000;

function stop(message: string): never {
  console.error(message);
  Deno.exit(2);
}

function readOptions(): { cases: number; seed: number; only: RegExp | undefined } {
  try {
    const { values } = parseArgs({
      args: Deno.args,
      options: {
        cases: { type: "string", default: "1000000" },
        seed: { type: "string", default: "1" },
        rows: { type: "string" },
      },
    });
    const [cases, seed] = [Number(values.cases), Number(values.seed)];
    if (!Number.isInteger(cases) || cases < 1) throw new Error("--cases takes a positive number");
    if (!Number.isInteger(seed)) throw new Error("--seed takes a whole number");
    return { cases, seed, only: values.rows === undefined ? undefined : new RegExp(values.rows) };
  } catch (error) {
    stop(`${(error as Error).message}\n${USAGE}`);
  }
}

/** About 6,000 cases. With `only`, just the rows whose names match it. */
async function round(runner: Runner, random: Random, only?: RegExp): Promise<Failure[]> {
  const many = (count: number, make: () => number[]) => Array.from({ length: count }, make);
  if (only) {
    const words = many(10, () => wordOfEachRow(random)).flat()
      .filter((word) => only.test(findRow(word)!.name));
    return await runner.run(random, words.map((word) => [word]), Math.ceil(6000 / words.length));
  }
  return [
    ...await runner.run(random, wordOfEachRow(random).map((word) => [word]), 7),
    ...await runner.run(random, many(600, () => [strayWord(random)]), 1),
    ...await runner.run(random, many(400, () => sequence(random)), 4),
  ];
}

async function main(): Promise<number> {
  const { cases, seed, only } = readOptions();
  const missing = TOOLS.filter((tool) => !installed(tool));
  if (missing.length > 0) stop(`needs ${missing.join(", ")}: run scripts/install-tools.sh`);
  const names = wordOfEachRow(new Random(seed)).map((word) => findRow(word)!.name);
  if (only && !names.some((name) => only.test(name))) stop(`no row to compare matches ${only}`);

  using runner = new Runner();
  const random = new Random(seed);
  let failed = 0;
  for (let announced = 0; runner.compared < cases;) {
    for (const { report } of await round(runner, random, only)) {
      if (failed++ < MAX_REPORTS) console.log(`${report}\n`);
    }
    if (runner.compared - announced >= PROGRESS_STEP && runner.compared < cases) {
      announced += PROGRESS_STEP;
      console.error(`${runner.compared} cases so far, ${failed} differ`);
    }
  }
  console.log(`${runner.compared} cases from seed ${seed}: ${failed} differ from QEMU`);
  return failed === 0 ? 0 : 1;
}

Deno.exit(await main());
