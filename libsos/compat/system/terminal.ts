// The terminal, as Node's and Deno's standard streams use it.

import { hooks } from "../../program/loop/hooks.ts";
import * as terminal from "../../program/terminal.ts";
import { observe } from "./lifetime.ts";

/** For each descriptor in raw mode, the function that restores it. */
const restorers = new Map<number, () => void>();
const restoreAtExit = { exit: (): void => restorers.forEach((restore) => restore()) };

export const isTerminal = (fd: number): boolean => hooks.isProgram && terminal.isTerminal(fd);

/** The terminal is restored when the program ends. */
export function setRawMode(fd: number, raw: boolean): void {
  if (raw === restorers.has(fd)) return;
  observe(restoreAtExit);
  if (raw) return void restorers.set(fd, terminal.enterRawMode(fd));
  restorers.get(fd)!();
  restorers.delete(fd);
}
