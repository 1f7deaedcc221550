// `sos check`: validates a system description, and reports on it.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MAX_CORES } from "../../hw/devices/gic.ts";
import { report } from "../../system/check/report.ts";
import { defaultSystem } from "../../system/default.ts";
import { settle } from "../../system/options.ts";
import { UsageError } from "../../system/units.ts";
import { loadAndBuild } from "./own_modules.ts";
import { parseOwnOptions } from "./own_options.ts";
import { userFolder } from "./launch.ts";

function localSystem(): string | undefined {
  return existsSync(resolve(userFolder(), "system.ts")) ? "system.ts" : undefined;
}

export async function check(args: string[]): Promise<number> {
  const { values, words } = parseOwnOptions("check", ["cores", "budget", "system"], args);
  const [file = localSystem(), ...extra] = values.system ? [values.system, ...words] : words;
  if (extra.length > 0) throw new UsageError("check takes one file: sos check FILE");
  const cores = values.cores === undefined ? undefined : Number(values.cores);
  if (cores !== undefined && !(Number.isInteger(cores) && cores >= 1 && cores <= MAX_CORES)) {
    throw new UsageError(`--cores: must be a whole number from 1 to ${MAX_CORES}`);
  }
  if (values.budget !== undefined) settle({ budget: values.budget });
  const system = file ? await loadAndBuild(resolve(userFolder(), file)) : defaultSystem;
  console.log(
    `${file ?? "The default system"} is valid.\n\n${report(system, cores, values.budget)}`,
  );
  return 0;
}
