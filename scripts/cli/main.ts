// Picks the command, and turns whatever goes wrong into a message and an exit status.

import manifest from "../../deno.json" with { type: "json" };
import { suggest } from "../../system/suggest.ts";
import { UsageError } from "../../system/units.ts";
import { OPTIONS } from "./arguments.ts";
import { COMMANDS, helpOf, overview } from "./commands.ts";
import { showProgress } from "./progress.ts";
import { say } from "./say.ts";

const BAD_USAGE = 2;
const SOS_FAILED = 125;

function isHelp(word: string | undefined): boolean {
  return word === "--help" || word === "-h" || word === "help";
}

function print(text: string): number {
  console.log(text);
  return 0;
}

function commandMeant(word: string): string {
  const option = word.replace(/^--|=.*/gs, "");
  if (Object.hasOwn(OPTIONS, option)) {
    return `; it is an option: sos ${OPTIONS[option]!.only ?? "run"} --${option} ...`;
  }
  if (/[./]/.test(word)) return `; to run that file, use sos run ${word}`;
  return suggest(word, [...Object.keys(COMMANDS), "--help", "--version"]) || "; see sos --help";
}

export async function main([name, ...args]: string[]): Promise<number> {
  try {
    if (name === undefined) {
      console.error(overview());
      return BAD_USAGE;
    }
    if (["--version", "-V", "-v", "version"].includes(name)) {
      return print(`sos ${manifest.version}`);
    }
    if (isHelp(name)) {
      return print(Object.hasOwn(COMMANDS, args[0] ?? "") ? helpOf(args[0]!) : overview());
    }
    if (!Object.hasOwn(COMMANDS, name)) {
      throw new UsageError(`there is no command "${name}"${commandMeant(name)}`);
    }
    if (args[0] === "--help" || args[0] === "-h") return print(helpOf(name));
    showProgress();
    return await COMMANDS[name]!.run(args);
  } catch (error) {
    const { message, stack, status } = error as Error & { status?: number };
    say(Deno.env.get("SOS_DEBUG") ? stack ?? message : message);
    return error instanceof UsageError ? BAD_USAGE : status ?? SOS_FAILED;
  }
}
