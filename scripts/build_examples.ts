// Builds the C examples in apps/c into apps/c/bin. Their ELF files are checked in, so that booting
// needs no C toolchain.

import { fileURLToPath } from "node:url";
import { cc } from "./cli/cc.ts";

export const EXAMPLES: string = fileURLToPath(new URL("../apps/c/", import.meta.url));

/** Small, with symbols for crash reports, and with nothing that differs from build to build. */
const FLAGS = [
  ...["-nostdlib", "-O2", "-Wall", "-Wextra", "-Werror", "-fno-ident"],
  "-Wl,--gc-sections,--build-id=none,--discard-all,-z,max-page-size=4096,-z,norelro",
];

/** Builds every example into `folder`, and returns their names. */
export async function buildExamples(folder: string): Promise<string[]> {
  const files = [...Deno.readDirSync(EXAMPLES)].map(({ name }) => name);
  const names = files.filter((file) => file.endsWith(".c")).map((file) => file.slice(0, -2)).sort();
  for (const name of names) {
    const status = await cc([...FLAGS, `${EXAMPLES}${name}.c`, "-o", `${folder}/${name}`]);
    if (status !== 0) throw new Error(`apps/c/${name}.c did not build`);
  }
  return names;
}

if (import.meta.main) await buildExamples(`${EXAMPLES}bin`);
