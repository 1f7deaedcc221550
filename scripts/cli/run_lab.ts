// `sos test` in a lab: runs its milestones, and explains the first failure.

import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { Lab } from "../../labs/harness/lab.ts";
import { explanation, junit, milestoneLine } from "../../labs/harness/report.ts";
import { type MilestoneResult, runTests } from "../../labs/harness/run.ts";
import { UsageError } from "../../system/units.ts";
import { SOS } from "./installation.ts";

export interface LabOptions {
  /** The number of the only one to run. */
  milestone?: string;
  /** Only tests whose names have this text are run. */
  filter?: string;
  /** Where to write the report. */
  junit?: string;
}

async function load(file: string): Promise<Lab> {
  const module = await import(pathToFileURL(file).href).catch((error) => {
    throw new UsageError(`${file} cannot be loaded: ${stripVTControlCharacters(error.message)}`);
  });
  if (Array.isArray(module.default?.milestones)) return module.default;
  throw new UsageError(`${file} has no default export with milestones; sos new --lab writes one`);
}

function choose({ milestones }: Lab, { milestone: only, filter = "" }: LabOptions) {
  const numbered = milestones.map((milestone, index) => {
    const tests = milestone.tests.filter(({ name }) => name.includes(filter));
    return { number: index + 1, milestone: { ...milestone, tests } };
  }).filter(({ number }) => only === undefined || only === String(number));
  if (numbered.length === 0) {
    throw new UsageError(`--milestone: this lab has milestones 1 to ${milestones.length}`);
  }
  const chosen = numbered.filter(({ milestone }) => milestone.tests.length > 0);
  if (chosen.length === 0) throw new UsageError(`--filter: no test has "${filter}" in its name`);
  return chosen;
}

function writeReport(path: string, text: string): void {
  try {
    Deno.writeTextFileSync(path, text);
  } catch (error) {
    throw new UsageError(`--junit: ${(error as Error).message}`);
  }
}

export async function runLab(folder: string, options: LabOptions): Promise<number> {
  const lab = await load(join(folder, "milestones.ts"));
  const chosen = choose(lab, options);
  // A bad path is found before the tests take their time, and no old report outlives a broken run.
  if (options.junit) writeReport(options.junit, "");
  const milestones: MilestoneResult[] = [];
  for (const { number, milestone } of chosen) {
    // A marker wants a verdict on every test.
    const results = await runTests(milestone.tests, options.junit !== undefined);
    milestones.push({ number, milestone, results });
    console.log(milestoneLine(milestones.at(-1)!));
  }
  if (options.junit) writeReport(options.junit, junit(lab.name, milestones));

  const locate = (page: string): string =>
    join(page.startsWith("docs/") ? fileURLToPath(SOS) : folder, page);
  for (const { number, results } of milestones) {
    const failed = results.find(({ failure }) => failure);
    if (!failed) continue;
    console.log(`\nThe first failure is in milestone ${number}.\n${explanation(failed, locate)}`);
    return 1;
  }
  return 0;
}
