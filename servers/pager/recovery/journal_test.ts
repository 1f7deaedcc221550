import assert from "node:assert/strict";
import { type Entry, Journal } from "./journal.ts";

function storage() {
  return { journal: new Uint8Array(8 << 20), counts: new Int32Array(8) };
}

function survivors(kept: ReturnType<typeof storage>): Entry[] {
  return [...new Journal(kept, () => []).committed()];
}

Deno.test("only committed entries survive, however many follow", () => {
  const kept = storage();
  const journal = new Journal(kept, () => []);
  const done: string[] = [];
  journal.add(["end", 1]);
  journal.answer(9, { name: "größe\n" });
  journal.afterCommit(() => done.push("first"));
  journal.commit();
  for (let space = 0; space < 5000; space++) journal.add(["end", space]);
  journal.afterCommit(() => done.push("second"));
  assert.deepEqual(survivors(kept), [["end", 1], ["answer", 9, { name: "größe\n" }]]);
  assert.deepEqual(done, ["first"]);
});

Deno.test("summaries keep the journal short, and keep the latest answers", () => {
  const kept = storage();
  let state = 0;
  const journal = new Journal(kept, () => [["end", state]]);
  while (state < 300_000) {
    journal.add(["end", ++state]);
    journal.answer(state, {});
    if (state % 100 === 0) journal.commit();
  }
  const entries = survivors(kept);
  assert.ok(entries.length < 100_000);
  assert.deepEqual(entries.findLast(([kind]) => kind === "end"), ["end", state]);
  assert.deepEqual(entries[1000], ["answer", entries[0]![1] - 24, {}]);
});

Deno.test("a crash during a summary leaves the old record", () => {
  const kept = storage();
  const journal = new Journal(kept, function* () {
    for (let space = 0; space < 5000; space++) yield ["end", -1];
    throw new Error("crash");
  });
  let committed = 0;
  assert.throws(() => {
    for (;; committed++) {
      journal.add(["end", committed]);
      journal.commit();
    }
  }, /crash/);
  assert.deepEqual(survivors(kept), Array.from({ length: committed }, (_, at) => ["end", at]));
});
