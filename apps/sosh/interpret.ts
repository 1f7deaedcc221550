// The shell's main loop: read a line, parse it, run it. A bad line is reported and the next is read.

import { Signal, STDERR } from "libsos";
import { report, Status } from "./builtin.ts";
import { damaged, type Line, MAX_LINE_BYTES } from "./line_reader.ts";
import { explainLookalike, explainUnquotedLookalike } from "./lookalikes.ts";
import { Refused } from "./refused.ts";
import type { Shell } from "./shell.ts";
import { type Chain, parse, ShellSyntaxError } from "./syntax.ts";

export interface LineSource {
  next(continuing: boolean): Line | "interrupt" | undefined;
}

export function interpret(shell: Shell, source: LineSource): void {
  /** The lines so far of a command that goes on after a backslash. */
  let begun: Line | undefined;
  let refused = new Refused();
  for (let number = 1;; number++) {
    shell.jobs.reap();
    const next = source.next(begun !== undefined || refused.goesOn);
    if (next === "interrupt") {
      begun = undefined;
      refused = new Refused();
      shell.status = Status.signal + Signal.SIGINT;
      continue;
    }
    if (!next && !begun) return;
    if (next && refused.goesOn) {
      refused.take(next.text);
      continue;
    }
    const text = (begun ? `${begun.text}\n` : "") + (next?.text ?? "");
    const line = { text, fault: next?.fault ?? begun?.fault };
    begun = undefined;
    const explain = (message: string | undefined): void => {
      if (message) report(STDERR, `sosh: ${shell.terminal ? "" : `line ${number}: `}${message}`);
    };
    try {
      const failures = shell.failures;
      shell.run(parseLine(line));
      if (shell.failures > failures) explain(explainUnquotedLookalike(text));
    } catch (error) {
      if (!(error instanceof ShellSyntaxError)) throw error;
      if (error.continued) begun = line;
      else {
        explain(error.message);
        explain(explainLookalike(text));
        shell.status = Status.usage;
        refused.take(line.text);
      }
    }
    if (!next) return;
  }
}

function parseLine({ text, fault }: Line): Chain[] {
  if (fault === "length" || text.length > MAX_LINE_BYTES) {
    throw new ShellSyntaxError(`the line is longer than ${MAX_LINE_BYTES} bytes`);
  }
  const chains = parse(text);
  // Damage in a comment does no harm.
  if (fault === "encoding" && chains.some(({ source }) => damaged(source))) {
    throw new ShellSyntaxError("the line is not valid UTF-8; save the script as UTF-8");
  }
  return chains;
}
