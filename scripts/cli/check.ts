// `sos check`: validates a system description, and says whether its deadlines are guaranteed.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { MAX_CORES } from "../../hw/devices/gic.ts";
import { examine, report } from "../../system/check/report.ts";
import { defaultSystem } from "../../system/default.ts";
import type { SystemDescription } from "../../system/description.ts";
import { withGateways } from "../../system/gateways.ts";
import { settle } from "../../system/options.ts";
import { UsageError } from "../../system/units.ts";
import { loadAndBuild } from "./own_modules.ts";
import { parseOwnOptions } from "./own_options.ts";
import { userFolder } from "../../host/user_folder.ts";

const NOT_GUARANTEED = 1;

function coresUsedBy({ servers, startup = [] }: SystemDescription): number {
  return Math.max(0, ...[...servers, ...startup].map(({ core = 0 }) => core)) + 1;
}

function localSystem(): string | undefined {
  return existsSync(resolve(userFolder(), "system.ts")) ? "system.ts" : undefined;
}

export async function check(args: string[]): Promise<number> {
  const asJson = args.includes("--json");
  const rest = args.filter((arg) => arg !== "--json");
  const { values, words } = parseOwnOptions("check", ["cores", "budget", "system"], rest);
  const [file = localSystem(), ...extra] = values.system ? [values.system, ...words] : words;
  if (extra.length > 0) throw new UsageError("check takes one file: sos check FILE");
  const cores = values.cores === undefined ? undefined : Number(values.cores);
  if (cores !== undefined && !(Number.isInteger(cores) && cores >= 1 && cores <= MAX_CORES)) {
    throw new UsageError(`--cores: must be a whole number from 1 to ${MAX_CORES}`);
  }
  const { budget } = settle({ budget: values.budget });
  const { system } = withGateways(
    file ? await loadAndBuild(resolve(userFolder(), file)) : defaultSystem,
  );
  const findings = examine(system, { cores: cores ?? coresUsedBy(system), budget });
  if (asJson) console.log(JSON.stringify(findings, null, 2));
  else console.log(`${file ?? "The default system"} is valid.\n\n${report(system, findings)}`);
  return findings.guaranteed ? 0 : NOT_GUARANTEED;
}
