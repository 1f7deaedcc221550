// A trusted image starts from the bytecode that an earlier run offered.

import assert from "node:assert/strict";
import type { Bytecode, WorkerImage } from "../host/worker/image.ts";
import { WorkerPool } from "../host/worker/pool.ts";
import { loadBytecode, saveBytecode } from "../host/build/bytecode.ts";
import { Cache } from "../host/build/cache.ts";
import { scratch } from "./c/support.ts";

function counter(step: number, trusted = true) {
  const code = `const port = globalThis[Symbol.for("sos.port")];
    const add = () => new Int32Array(port.buffer)[0] += ${step};
    for (;;) add(), port.enter();`;
  return { name: "counter", code, sources: [], mappings: "", trusted };
}

/** Gives the count after so many turns, and the offers up to the one made at `lastOffer`. */
async function run(image: WorkerImage, turns: number, lastOffer?: number, bytecode?: Bytecode) {
  const [pool, buffer, offers] = [new WorkerPool(), new SharedArrayBuffer(4), [] as Bytecode[]];
  const last = Promise.withResolvers<void>();
  const keep = (offer: Bytecode) =>
    offers.push(offer) && offer.turns === lastOffer && last.resolve();
  try {
    const thread = await pool.start(image, { buffer, heapLimit: 64 << 20, bytecode, keep });
    for (let turn = 0; turn < turns; turn++) {
      thread.resume(0, Infinity, true);
      await thread.settled();
    }
    if (lastOffer) await last.promise;
    return { count: new Int32Array(buffer)[0], offers, at: offers.map((offer) => offer.turns) };
  } finally {
    pool.dispose();
  }
}

Deno.test("bytecode is offered as a run doubles, and only beyond what is kept", async () => {
  await using folder = await scratch();
  const cache = new Cache(folder.path);
  const first = await run(counter(3), 10, 8);
  assert.deepEqual([first.count, first.at], [30, [2, 4, 8]]);

  await saveBytecode(counter(3), first.offers.at(-1)!, cache);
  const second = await run(counter(3), 20, 16, await loadBytecode(counter(3), cache));
  assert.deepEqual([second.count, second.at], [60, [16]]);
  // V8 would take it, since the length is the same.
  assert.equal(await loadBytecode(counter(5), cache), undefined);
});

Deno.test("bytecode that V8 refuses is made again", async () => {
  const { count, at } = await run(counter(3), 5, 4, { bytes: new Uint8Array(999), turns: 4096 });
  assert.deepEqual([count, at], [15, [2, 4]]);
});

Deno.test("a guest's image is never run from bytecode", async () => {
  const { offers } = await run(counter(3), 4, 4);
  assert.equal((await run(counter(5, false), 10, undefined, offers.at(-1))).count, 50);
});
