// Real cores on the whole system, as TypeScript programs and servers see them.

import assert from "node:assert/strict";
import { buildTrusted } from "../../host/build/mod.ts";
import { WorkerPool } from "../../host/worker/pool.ts";
import type { Core } from "../../kernel/core.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import { workshop } from "../support/workshop.ts";
import { until } from "./support.ts";

Deno.test("two busy programs get a core each, and run at the same time", async () => {
  let together = false;
  let cores: Core[] = [];
  const observer: Observer = {
    attach: (kernel) => void (cores = kernel.cores),
    ran(core, thread) {
      const other = cores[1 - core.id]!.stepThread;
      together ||= [thread, other].every((each) => each?.name.includes("spin"));
    },
  };
  await using shop = await workshop({ cores: 2, observer });
  shop.write({ "spin.ts": "for (;;);" });
  shop.machine.type("spin.ts &\nspin.ts &\n");
  await until(() => together);
  assert.match((await shop.shell("ps")).stdout, /spin.*spin/s);
});

Deno.test("programs and their timers go on while another is in one long built-in", async () => {
  await using shop = await workshop();
  shop.write({
    // Each match takes twice as long as the last, until the other program has ticked inside one.
    "match.ts": `
      for (let length = 22;; length++) {
        const text = "a".repeat(length) + "b", start = Date.now();
        /^(a+)+$/.test(text);
        const end = Date.now();
        const ticks = Deno.readTextFileSync("/tmp/ticks").split("\\n").map(Number);
        if (ticks.filter((tick) => tick > start && tick < end).length >= 5) break;
      }`,
    "tick.ts": `
      const tick = () => Deno.writeTextFileSync("/tmp/ticks", Date.now() + "\\n", { append: true });
      tick();
      console.log("tick" + "ing");
      setInterval(tick, 5);`,
  });
  shop.machine.type("tick.ts &\n");
  await shop.machine.expect("ticking", 120_000);
  const { status, stderr } = await shop.shell("match.ts");
  assert.equal(status, 0, stderr);
});

Deno.test("a server that is killed as it runs writes no more to the buffer that it passes on", async () => {
  const image = await buildTrusted(new URL("./counting_server.ts", import.meta.url), {
    bundled: true,
  });
  const pool = new WorkerPool();
  try {
    const buffer = new SharedArrayBuffer(4), count = new Int32Array(buffer);
    for (let round = 0; round < 3; round++) {
      const worker = await pool.start(image, { buffer, heapLimit: 64 << 20 });
      const first = count[0];
      worker.resume(0, Infinity, false);
      await until(() => count[0] !== first);
      worker.kill();
      const last = Atomics.load(count, 0);
      await new Promise((resolve) => setTimeout(resolve, 20));
      assert.equal(count[0], last);
    }
  } finally {
    pool.dispose();
  }
});
