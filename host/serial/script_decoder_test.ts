import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { ScriptDecoder } from "./script_decoder.ts";

function decode(bytes: Uint8Array, size = bytes.length) {
  const decoder = new ScriptDecoder();
  const pieces = [];
  for (let at = 0; at < bytes.length; at += size) {
    pieces.push(decoder.decode(bytes.subarray(at, at + size)));
  }
  return Buffer.concat([...pieces, decoder.decode(null)]);
}

const ENCODINGS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from("\ufeff" + text),
  (text: string) => Buffer.from(text, "utf16le"),
  (text: string) => Buffer.from(text, "utf16le").swap16(),
  (text: string) => Buffer.from("\ufeff" + text, "utf16le"),
  (text: string) => Buffer.from("\ufeff" + text, "utf16le").swap16(),
];

Deno.test("every encoding, line end and chunk size gives the clean script", async () => {
  const property = fc.property(
    fc.array(fc.string({ unit: "grapheme" })),
    fc.constantFrom(...ENCODINGS),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.integer({ min: 1, max: 9 }),
    (rest, encode, lineEnd, size) => {
      const lines = ["ls", ...rest];
      assert.equal(decode(encode(lines.join(lineEnd)), size).toString(), lines.join("\n"));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("short input, and bytes that are not UTF-8, pass unchanged", () => {
  for (const bytes of [[], [0x61], [0xef, 0xbb], [0x65, 0xe9, 0x0a]]) {
    assert.deepEqual([...decode(Uint8Array.from(bytes))], bytes);
  }
});

Deno.test("UTF-32 is refused by name", () => {
  assert.throws(() => decode(Uint8Array.of(0xff, 0xfe, 0, 0, 0x61, 0, 0, 0), 1), /UTF-32/);
});
