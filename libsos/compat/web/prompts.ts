// `alert`, `confirm` and `prompt`. As in Deno, they ask only if the input is a terminal.

import { lines, STDIN, STDOUT } from "../../program/descriptors.ts";
import { writeNow } from "../system/descriptor.ts";
import { isTerminal } from "../system/terminal.ts";

function ask(question: string): string | undefined {
  if (!isTerminal(STDIN)) return undefined;
  writeNow(STDOUT, question);
  return lines().next().value ?? undefined;
}

export function alert(message = "Alert"): void {
  ask(`${message} [Enter] `);
}

export function confirm(message = "Confirm"): boolean {
  return /^y(es)?$/i.test(ask(`${message} [y/N] `) ?? "");
}

export function prompt(message = "Prompt", fallback = ""): string | null {
  const answer = ask(`${message} `);
  return answer === undefined ? null : answer || fallback;
}
