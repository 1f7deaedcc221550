import assert from "node:assert/strict";
import { Random } from "./random.ts";

Deno.test("the bytes are ChaCha20's, as node:crypto computes them", async () => {
  const { createCipheriv } = await import("node:crypto");
  const seed = [1, 2, 3, 4, 5, 6, 7, 0xffff_ffff];
  const key = new Uint8Array(Uint32Array.from(seed).buffer);
  // With Poly1305, block 0 makes the authenticator's key and the text starts at block 1.
  const cipher = createCipheriv("chacha20-poly1305", key, new Uint8Array(12), {
    authTagLength: 16,
  });
  const expected = new Uint8Array(cipher.update(new Uint8Array(200)));
  assert.deepEqual(new Random(seed).bytes(264).slice(64), expected);
});

Deno.test("a restarted manager gives other bytes", () => {
  assert.notDeepEqual(new Random([1], 0).bytes(16), new Random([1], 1).bytes(16));
});
