// The `sos` command.

import { importLinked } from "../host/build/linked_import.ts";

type Main = typeof import("./cli/main.ts");
const MAIN = new URL("./cli/main.ts", import.meta.url);

/**
 * Whether the command may run from a linked copy of SOS, which starts sooner. A user's system
 * imports SOS itself, and SOS_DEBUG asks for stack traces that name its files.
 */
function mayBeLinked([command, ...words]: string[]): boolean {
  const hasSystem = words.some((word) => word.startsWith("--system"));
  return ["boot", "run", "vm"].includes(command ?? "") && !hasSystem && !Deno.env.get("SOS_DEBUG");
}

const linked = mayBeLinked(Deno.args) ? await importLinked<Main>(MAIN) : undefined;
const { main }: Main = linked?.exports ?? await import(MAIN.href);
const status = await main(Deno.args);
// The cache is only a short cut, so the run is no worse for a failure to fill it.
if (status === 0) await linked?.keep().catch(() => {});
// A read of standard input may still be pending, and would keep the process alive.
Deno.exit(status);
