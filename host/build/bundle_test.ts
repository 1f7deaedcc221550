import assert from "node:assert/strict";
import { LAUNCHED } from "../worker/image.ts";
import { bundle } from "./bundle.ts";
import { stopEsbuild } from "./esbuild.ts";
import { CHECKOUT } from "./host_files.ts";

const server = (name: string) =>
  bundle({ entry: `${CHECKOUT}/servers/${name}/main.ts`, program: false });

Deno.test("a server is the same built alone as with others, and has a prelude", async () => {
  try {
    const [, together] = await Promise.all([server("console"), server("timer")]);
    const alone = await server("timer");
    assert.ok(together.value.code === alone.value.code);
    assert.deepEqual(together.stamps.toSorted(), alone.stamps.toSorted());

    const [prelude, rest] = alone.value.code.split(`await ${LAUNCHED}`);
    assert.ok(prelude!.includes(`protocol("timer"`) && rest!.includes(`"timer.irq"`));
  } finally {
    await stopEsbuild();
  }
});
