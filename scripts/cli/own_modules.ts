// Builds the modules of a user's system, so that a fault in one is a mistake with its entry's name.

import { buildTrusted } from "../../host/build/mod.ts";
import { defaultSystem } from "../../system/default.ts";
import type { SystemDescription } from "../../system/description.ts";
import { loadSystem } from "../../system/custom.ts";
import { UsageError } from "../../system/units.ts";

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

/** The checked system at `path`, whose modules all build. */
export async function loadAndBuild(path: string): Promise<SystemDescription> {
  const system = await loadSystem(path);
  await buildAll(system);
  return system;
}
