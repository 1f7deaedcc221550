// The options of a command that boots no machine. Each takes a value, and may come anywhere.

import { parseArgs } from "node:util";
import { suggest } from "../../system/suggest.ts";
import { UsageError } from "../../system/units.ts";

export function parseOwnOptions<Name extends string>(
  command: string,
  names: Name[],
  args: string[],
): { values: Partial<Record<Name, string>>; words: string[] } {
  const options = Object.fromEntries(names.map((name) => [name, { type: "string" as const }]));
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  for (const token of tokens.filter((token) => token.kind === "option")) {
    if (!Object.hasOwn(options, token.name)) {
      const hint = suggest(token.rawName, names.map((name) => `--${name}`));
      throw new UsageError(`${command} has no option ${token.rawName}${hint}`);
    }
    if (!token.value) throw new UsageError(`${token.rawName} needs a value`);
  }
  return { values: values as Partial<Record<Name, string>>, words: positionals };
}
