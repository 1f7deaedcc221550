// A server that fails on request.

import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { boot, capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { handle } from "../../../libsos/ipc/handlers.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import { Timer } from "../../../libsos/protocol/timer.ts";
import { Fragile } from "./protocol.ts";

if (boot.config === "stillborn") throw new Error("no start");

const poked = Promise.withResolvers<void>();
const asked = Promise.withResolvers<void>();

function fail(how: string): never {
  if (how === "throw") throw new Error("oops");
  const hoard: unknown[] = [];
  for (;;) if (how === "fill") hoard.push(new Array(10_000).fill(1.5));
}

serve([handle(Fragile, {
  work({ how, lives, after }) {
    if (boot.restarts >= lives) return { restarts: boot.restarts };
    if (after === "poke") return poked.promise.then(() => fail(how));
    if (after === "timer") return new Promise(() => setTimeout(() => fail(how), 1));
    if (after === "sleep") {
      const timer = connectAsync(Timer, capability("timer"));
      return timer.sleep({ nanoseconds: 1e6 }).then(() => fail(how));
    }
    if (after === "log") console.log("asked");
    if (after === "call") connect(Timer, capability("timer")).sleep({ nanoseconds: 1 });
    fail(how);
  },
  poke: () => poked.resolve(),
  park: () => asked.promise,
  holdings() {
    asked.resolve();
    return { names: Object.keys(boot.caps).sort().join(" ") };
  },
})]);
