// A server that fails on request.

import { boot } from "../../../libsos/ipc/boot.ts";
import { handle } from "../../../libsos/ipc/handlers.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import { Fragile } from "./protocol.ts";

if (boot.config === "stillborn") throw new Error("no start");

serve([handle(Fragile, {
  work({ how, lives }) {
    if (boot.restarts >= lives) return { restarts: boot.restarts };
    if (how === "throw") throw new Error("oops");
    const hoard: unknown[] = [];
    for (;;) if (how === "fill") hoard.push(new Array(10_000).fill(1.5));
  },
  holdings: () => ({ names: Object.keys(boot.caps).sort().join(" ") }),
})]);
