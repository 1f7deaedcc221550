// The `sos` command.

import { main } from "./cli/main.ts";

// A read of standard input may still be pending, and would keep the process alive.
Deno.exit(await main(Deno.args));
