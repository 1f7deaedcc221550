// What to tell a user whose PROGRAM is missing, or is not a program.

import { dirname, extname, resolve } from "node:path";
import { suggest } from "./suggest.ts";

/** By a source file's ending, how it is run. */
const WAYS: Record<string, string> = {
  ".c": "it is C source; compile it first: sos cc FILE -o prog",
  ".py": "it needs Python: sos run --root DIR --share . python3 FILE",
  ".lua": "it needs Lua: sos run --root DIR --share . lua FILE",
  ".sh": "it needs a shell: sos boot --script FILE, or sos run --root DIR --share . sh FILE",
};

/** For a file that is neither ELF nor a `#!` script. */
export function howToRun(program: string): string | undefined {
  return WAYS[extname(program)]?.replaceAll("FILE", () => program);
}

function namesIn(folder: string): string[] {
  try {
    return Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();
  } catch {
    return [];
  }
}

export interface Search {
  workingFolder: string;
  /** The host folders in which a bare name was looked for, besides the working one. */
  searched: string[];
  bootPrograms: string[];
  /** Whether a system other than the default one was asked for. */
  custom: boolean;
}

/** The words that follow "no such file". */
export function whereElse(program: string, search: Search): string {
  const { workingFolder, searched, bootPrograms, custom } = search;
  const prefix = program.slice(0, program.lastIndexOf("/") + 1);
  const beside = namesIn(dirname(resolve(workingFolder, program))).map((name) => prefix + name);
  if (prefix) return suggest(program, beside);
  if (!custom && namesIn(workingFolder).includes("system.ts")) {
    const guess = suggest(program, bootPrograms);
    return guess || "; for a program of the system in this folder, give --system system.ts";
  }
  const guess = suggest(program, [...bootPrograms, ...beside, ...searched.flatMap(namesIn)]);
  if (guess || searched.length > 0) return guess;
  return `; Linux programs need --root DIR, and a command of the shell is sos run sosh -c ${program}`;
}
