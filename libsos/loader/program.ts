// The entry of the image that runs a user's program. The program itself is loaded at run time.

import { STDERR, write } from "../program/descriptors.ts";
import { hooks } from "../program/loop/hooks.ts";
import { exit } from "../program/processes.ts";
import { compatExports, installGlobals, prepareMain } from "./mod.ts";

/** As a shell reports a file that cannot be executed. */
const CANNOT_START = 126;

function prepare(): ReturnType<typeof prepareMain> {
  try {
    return prepareMain();
  } catch (error) {
    write(STDERR, `${(error as Error).message}\n`);
    exit(CANNOT_START);
  }
}

/** A program whose default export has `fetch` is an HTTP server. */
function serveIfHandler(exported: unknown): void {
  if (typeof (exported as { fetch?: unknown } | undefined)?.fetch !== "function") return;
  (compatExports("network/serve.ts").serveExport as (exported: unknown) => void)(exported);
}

installGlobals();
try {
  serveIfHandler((await prepare()()).exported);
} catch (error) {
  if (!hooks.thrown?.(error)) throw error;
}
