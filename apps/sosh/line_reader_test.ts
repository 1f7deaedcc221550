import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MAX_LINE_BYTES, readerOf } from "./line_reader.ts";

function lines(script: Uint8Array) {
  const reader = readerOf(script);
  const result = [];
  for (let line; (line = reader.next());) result.push(line.fault ?? line.text);
  return result;
}

Deno.test("a script file reads alike in every form", () => {
  const text = "\ufeffé😀\r\n\r\nlast";
  const utf16 = () => Buffer.from(text, "utf16le");
  for (const script of [Buffer.from(text), utf16(), utf16().swap16()]) {
    assert.deepEqual(lines(script), ["é😀", "", "last"]);
  }
});

Deno.test("a line that is too long or not UTF-8 spoils no other", () => {
  const longest = "x".repeat(MAX_LINE_BYTES);
  const script = Buffer.from(`${longest}\n${longest}x\n\xe9\nok\n`, "latin1");
  assert.deepEqual(lines(script), [longest, "length", "encoding", "ok"]);
});
