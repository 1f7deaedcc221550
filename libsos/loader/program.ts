// The entry of the image that runs a user's program. The program itself is loaded at run time.

import { STDERR, write } from "../program/descriptors.ts";
import { hooks } from "../program/loop/hooks.ts";
import { exit } from "../program/processes.ts";
import { installGlobals, prepareMain } from "./mod.ts";

/** As a shell reports a file that cannot be executed. */
const CANNOT_START = 126;

function prepare(): () => Promise<unknown> {
  try {
    return prepareMain();
  } catch (error) {
    write(STDERR, `${(error as Error).message}\n`);
    exit(CANNOT_START);
  }
}

installGlobals();
try {
  await prepare()();
} catch (error) {
  if (!hooks.thrown?.(error)) throw error;
}
