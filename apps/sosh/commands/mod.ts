// The table of built-in commands, and `help`, which prints it.

import { type Builtin, type Builtins, UsageError } from "../builtin.ts";
import { table } from "../text.ts";
import { contentCommands } from "./contents.ts";
import { excerptCommands } from "./excerpts.ts";
import { folderCommands } from "./folders.ts";
import { grepCommands } from "./grep.ts";
import { inspectionCommands } from "./inspection.ts";
import { listCommands } from "./list.ts";
import { processCommands } from "./processes.ts";
import { shellCommands } from "./shell.ts";
import { timeCommands } from "./time.ts";
import { topCommands } from "./top.ts";

const help: Builtin = {
  usage: "[COMMAND]",
  summary: "list the commands, or describe one",
  operands: [0, 1],
  run(invocation) {
    const [name] = invocation.operands;
    if (name === undefined) return invocation.print(overview());
    const builtin = BUILTINS.get(name);
    if (!builtin) throw new UsageError(`'${name}' is not a built-in command`);
    invocation.print(table([row(name, builtin)], "ll"));
  },
};

const GROUPS: Record<string, Builtins> = {
  Files: { ...listCommands, ...contentCommands, ...folderCommands },
  Text: { ...grepCommands, ...excerptCommands },
  Processes: processCommands,
  "The system": { ...inspectionCommands, ...topCommands },
  Time: timeCommands,
  "The shell": { ...shellCommands, help },
};

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map(
  Object.values(GROUPS).flatMap((group) => Object.entries(group)),
);

function row(name: string, { usage, summary }: Builtin): string[] {
  return [`${name} ${usage}`, summary];
}

function overview(): string {
  const rows = Object.entries(GROUPS).flatMap(([title, group]) => [
    [title],
    ...Object.entries(group).map(([name, builtin]) => row(`  ${name}`, builtin)),
  ]);
  return table([
    ...rows,
    ["Programs (ls /boot shows all)"],
    ["  thrash BYTES", "write and verify that much memory"],
    ["  benchmark [BYTES]", "measure file reads and writes"],
  ], "ll") + "Syntax: 'text' \"$NAME\" NAME=value $? $! * ? | < > >> 2> 2>&1 & ; && || # comment\n";
}
