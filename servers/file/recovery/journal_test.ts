import assert from "node:assert/strict";
import { Journal, Table } from "./journal.ts";

Deno.test("a restart finds the last commit, however often the log was compacted", () => {
  const memory = new Uint8Array(64 << 10);
  let journal = new Journal(memory);
  let committed = new Map<number, unknown>();
  let model = new Map<number, unknown>();
  let seed = 1;
  const below = (
    limit: number,
  ) => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0, (seed >>> 8) % limit);
  for (let step = 0; step < 50_000; step++) {
    const [key, choice] = [below(50), below(100)];
    if (choice < 25) {
      journal.put(Table.inode, key, step, -key);
      model.set(key, [step, -key]);
    } else if (choice < 45) {
      const value = { name: "é\udc80".repeat(below(9)) };
      journal.putValue(Table.inode, key, value);
      model.set(key, value);
    } else if (choice < 65) {
      journal.remove(Table.inode, key);
      model.delete(key);
    } else if (choice < 99) {
      journal.commit();
      committed = new Map(model);
    } else {
      journal = new Journal(memory);
      model = journal.restore(Table.inode);
      assert.deepEqual(model, committed);
    }
  }
});

Deno.test("retained state of another version is refused", () => {
  const memory = new Uint8Array(Float64Array.of(99, 0, 0, 0).buffer);
  assert.throws(() => new Journal(memory), /version 99/);
});
