// Where Deno keeps the npm packages that SOS depends on.
//
// SOS may run under the import map of a user's folder. `sos new` wrote that map from the libraries
// of its own release, so it can lack those of this one. They are then asked for by their versions.

import { fileURLToPath } from "node:url";
import { packageNameOf } from "../../libsos/loader/specifiers.ts";
import manifest from "../../deno.json" with { type: "json" };
import npm from "../../package.json" with { type: "json" };

/** Deno gives a file only for a package that is both in the import map and fetched. */
function isAtHand(name: string): boolean {
  try {
    return import.meta.resolve(name).startsWith("file:");
  } catch (error) {
    // Or it is, and exports nothing under its bare name.
    return !(error as Error).message.includes("not a dependency");
  }
}

/** For each package that is not at hand, a specifier that needs no import map. */
const missing = new Map(
  Object.entries(manifest.imports)
    .filter(([name]) => Object.hasOwn(npm.dependencies, name) && !isAtHand(name)),
);

// An import makes Deno fetch the package, even if the package does not export this file.
for (const specifier of missing.values()) {
  await import(`${specifier}/package.json`, { with: { type: "json" } }).catch(() => {});
}

/** The file that `specifier` means to SOS itself. */
export function ownPackageFile(specifier: string): string {
  const name = packageNameOf(specifier)!;
  const full = (missing.get(name) ?? name) + specifier.slice(name.length);
  return fileURLToPath(import.meta.resolve(full));
}
