// V8's own heap limit, which is all that stops a single call of a built-in from taking the host's
// memory. SOS sets it by a way that Deno does not document.

import assert from "node:assert/strict";
import manifest from "../../deno.json" with { type: "json" };
import { CHECKOUT, command } from "../support/cli.ts";

const env = { DENO_LOG: /^DENO_LOG=(\S+)/.exec(manifest.tasks.sos)![1]! };

/** It would take 2.5 GB, which Deno's usual limit allows. On the host's clock it counts no step. */
const FILL = `const upper = Function.prototype.call.bind(String.prototype.toUpperCase);
  say(Array(150).fill("a".repeat(1 << 24)).map(upper).length);`;

Deno.test("V8's heap limit ends a built-in, and Deno prints nothing of its own", async () => {
  // `stopped` does not give up on a slow built-in, as a machine does.
  const stdin = `import { bareWorker } from "./tests/support/bare_worker.ts";
    using worker = await bareWorker(${JSON.stringify(FILL)});
    worker.thread.resume(0, Infinity, false);
    await worker.thread.stopped();
    console.log(worker.thread.failure);`;
  assert.deepEqual(
    await command([Deno.execPath(), "run", "-qA", "-"], { cwd: CHECKOUT, stdin, env }),
    {
      status: 0,
      stdout: "out of memory: one call of a built-in filled the heap\n",
      stderr: "",
    },
  );
});

Deno.test("the setting that silences Deno there does not hide an error of the host", async () => {
  const stdin = `throw new Error("a fault of the host");`;
  const { stderr } = await command([Deno.execPath(), "run", "-qA", "-"], { stdin, env });
  assert.match(stderr, /a fault of the host/);
});
