import assert from "node:assert/strict";
import { together } from "./observer.ts";
import { Thread } from "../objects/thread.ts";

Deno.test("observers together all hear, be they instances, and any of them may claim", () => {
  class Counter {
    heard = 0;
    holds() {
      return ++this.heard < 0;
    }
  }
  const counter = new Counter();
  const both = together({ holds: () => true }, undefined, counter)!;
  assert.deepEqual([both.holds!(new Thread()), counter.heard], [true, 1]);
  assert.deepEqual(Object.keys(both), ["holds"]);
  assert.equal(together(undefined), undefined);
});
