// sosh, the SOS shell: `sosh`, `sosh FILE [ARG...]` or `sosh -c LINE [NAME [ARG...]]`. Started
// under the name of a built-in command, it is that command.

import {
  args,
  exit,
  Failure,
  isTerminal,
  programName,
  read,
  readFile,
  Signal,
  STDERR,
  STDIN,
  write,
} from "libsos";
import { report, Status } from "./builtin.ts";
import { BUILTINS } from "./commands/mod.ts";
import { interpret } from "./interpret.ts";
import { LineReader, readerOf } from "./line_reader.ts";
import { Prompt } from "./prompt.ts";
import { Shell, STANDARD } from "./shell.ts";
import { ignoreSignals, Terminal } from "./terminal.ts";

function main(): number {
  if (BUILTINS.has(programName)) return new Shell(BUILTINS).runBuiltin(programName, args, STANDARD);
  const terminal = args.length === 0 && isTerminal(STDIN) ? new Terminal() : undefined;
  const shell = new Shell(BUILTINS, terminal);
  if (terminal) {
    ignoreSignals(Signal.SIGPIPE);
    write(STDERR, "This is sosh, the SOS shell. Type help for the commands, or exit to leave.\n");
    interpret(shell, new Prompt(shell, terminal));
  } else if (args.length === 0) {
    interpret(shell, new LineReader((into) => read(STDIN, into)));
  } else if (args[0] === "-c" && args.length >= 2) {
    Object.assign(shell, { scriptName: args[2] ?? "sosh", scriptArguments: args.slice(3) });
    const lines = [{ text: args[1]! }];
    interpret(shell, { next: () => lines.pop() });
  } else if (!args[0]!.startsWith("-")) {
    Object.assign(shell, { scriptName: args[0], scriptArguments: args.slice(1) });
    interpret(shell, readerOf(readFile(args[0]!)));
  } else {
    report(STDERR, "usage: sosh [FILE [ARG...] | -c LINE [NAME [ARG...]]]");
    return Status.usage;
  }
  return shell.status;
}

try {
  exit(main());
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  report(STDERR, `sosh: ${error.message}`);
  exit(error.name === "ENOENT" ? Status.notFound : Status.failure);
}
