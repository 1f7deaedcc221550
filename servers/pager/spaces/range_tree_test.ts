import assert from "node:assert/strict";
import * as fc from "fast-check";
import { type Range, RangeTree } from "./range_tree.ts";

const END = 200;

Deno.test("a range tree agrees with a sorted list", async () => {
  const change = fc.tuple(fc.nat(END - 10), fc.integer({ min: 1, max: 10 }));
  await fc.assert(
    fc.property(fc.array(change, { maxLength: 80, size: "max" }), (changes) => {
      const tree = new RangeTree<Range>();
      let list: Range[] = [];
      const within = (from: number, to: number) => list.filter((r) => r.from < to && r.to > from);
      for (const [from, size] of changes) {
        const [copy, before] = [tree.copy(), list];
        const [met] = within(from, from + size);
        assert.deepEqual(tree.within(from, from + size), within(from, from + size));
        assert.equal(tree.isFree(from, from + size), !met);
        assert.equal(tree.find(from), within(from, from + 1)[0]);
        let gap = END - size;
        while (gap >= from && within(gap, gap + size).length > 0) gap--;
        assert.equal(tree.highestGap(from, END, size), gap >= from ? gap : undefined);
        const range = met ?? { from, to: from + size };
        if (met) tree.remove(range);
        else tree.insert(range);
        list = met
          ? list.filter((r) => r !== met)
          : [...list, range].sort((a, b) => a.from - b.from);
        assert.deepEqual(copy.within(0, END), before);
      }
    }),
    { seed: 1 },
  );
});

Deno.test("a range tree stays balanced when it is filled in order", () => {
  const tree = new RangeTree<Range>();
  for (let from = 0; from < 4095; from++) tree.insert({ from, to: from + 1 });
  assert.equal(tree.height, 12);
});
