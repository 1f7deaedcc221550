// `sos check`: validates a system description, and reports on it.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MAX_CORES } from "../../hw/gic.ts";
import { buildTrusted } from "../../libsos/build/mod.ts";
import { report } from "../../system/check/report.ts";
import { loadSystem } from "../../system/custom.ts";
import { defaultSystem } from "../../system/default.ts";
import type { SystemDescription } from "../../system/description.ts";
import { settle } from "../../system/options.ts";
import { UsageError } from "../../system/units.ts";
import { parseOwnOptions } from "./own_options.ts";
import { userFolder } from "./launch.ts";

/** Builds the user's modules, to find a syntax error or a bad import before a boot does. */
async function buildAll({ servers, programs }: SystemDescription): Promise<void> {
  const ours = [
    ...defaultSystem.servers.map(({ entry }) => entry),
    ...Object.values(defaultSystem.programs),
  ];
  const build = async (what: string, url: URL, program: boolean): Promise<string[]> => {
    if (ours.includes(url) || (program && !/\.[jt]s$/.test(url.pathname))) return [];
    return await buildTrusted(url, { program }).then(
      () => [],
      (error) => [`${what}: ${error.message}`],
    );
  };
  const faults = (await Promise.all([
    ...servers.map(({ name, entry }) => build(`server "${name}"`, entry, false)),
    ...Object.entries(programs).map(([name, url]) => build(`program "${name}"`, url, true)),
  ])).flat();
  if (faults.length > 0) throw new UsageError(faults.join("\n"));
}

function localSystem(): string | undefined {
  return existsSync(resolve(userFolder(), "system.ts")) ? "system.ts" : undefined;
}

export async function check(args: string[]): Promise<number> {
  const { values, words: [file = localSystem(), ...extra] } = parseOwnOptions(
    "check",
    ["cores", "budget"],
    args,
  );
  if (extra.length > 0) throw new UsageError("check takes one file: sos check FILE");
  const cores = values.cores === undefined ? undefined : Number(values.cores);
  if (cores !== undefined && !(Number.isInteger(cores) && cores >= 1 && cores <= MAX_CORES)) {
    throw new UsageError(`--cores: must be a whole number from 1 to ${MAX_CORES}`);
  }
  if (values.budget !== undefined) settle({ budget: values.budget });
  const system = file ? await loadSystem(resolve(userFolder(), file)) : defaultSystem;
  await buildAll(system);
  console.log(
    `${file ?? "The default system"} is valid.\n\n${report(system, cores, values.budget)}`,
  );
  return 0;
}
