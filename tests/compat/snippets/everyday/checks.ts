import assert from "node:assert/strict";

const clone = structuredClone({ when: new Date(0), tags: new Set(["a"]) });
assert.deepEqual(clone, { when: new Date(0), tags: new Set(["a"]) });
try {
  assert.deepEqual({ a: 1, b: [2] }, { a: 1, b: [3] });
} catch (error) {
  console.log((error as Error).message);
}
