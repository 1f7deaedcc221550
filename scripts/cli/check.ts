// `sos check`: validates a system description, and reports on it.

import { resolve } from "node:path";
import { MAX_CORES } from "../../hw/gic.ts";
import { report } from "../../system/check/report.ts";
import { loadSystem } from "../../system/custom.ts";
import { defaultSystem } from "../../system/default.ts";
import { UsageError } from "../../system/units.ts";
import { parseOwnOptions } from "./own_options.ts";
import { userFolder } from "./launch.ts";

export async function check(args: string[]): Promise<number> {
  const { values, words: [file, ...extra] } = parseOwnOptions("check", ["cores"], args);
  if (extra.length > 0) throw new UsageError("check takes one file: sos check FILE");
  const cores = values.cores === undefined ? undefined : Number(values.cores);
  if (cores !== undefined && !(Number.isInteger(cores) && cores >= 1 && cores <= MAX_CORES)) {
    throw new UsageError(`--cores: must be a whole number from 1 to ${MAX_CORES}`);
  }
  const system = file ? await loadSystem(resolve(userFolder(), file)) : defaultSystem;
  console.log(`${file ?? "The default system"} is valid.\n\n${report(system, cores)}`);
  return 0;
}
