import assert from "node:assert/strict";
import { forPlainText, forTerminal, type OutputFilter } from "./output_filters.ts";

const through = (filter: OutputFilter, ...chunks: string[]) =>
  chunks.map((chunk) => new TextDecoder().decode(filter(new TextEncoder().encode(chunk)))).join("");

Deno.test("a host terminal adds no CR of its own", () => {
  assert.equal(through(forTerminal(), "a\r\nb\nc\r", "\n"), "a\nb\x1bDc\r\n");
});

Deno.test("plain text has LF line ends and no escape sequences", () => {
  assert.equal(through(forPlainText(), "\x1b[1;3", "4mé\x1b[0m\r", "\n"), "é\n");
});
