import assert from "node:assert/strict";
import { decode, encode } from "../support/bytes.ts";
import { parseScriptLine } from "./script.ts";

const parse = (text: string) => parseScriptLine(encode(text)).map(decode);

Deno.test("a #! line is an interpreter and at most one argument, as in execve(2)", () => {
  assert.deepEqual(parse("#!/bin/sh\necho"), ["/bin/sh"]);
  assert.deepEqual(parse("#!/bin/sh"), ["/bin/sh"]);
  assert.deepEqual(parse("#! \t/usr/bin/env  a b \t\n"), ["/usr/bin/env", "a b"]);
  assert.deepEqual(parse("#!/bin/sh -e\r\n"), ["/bin/sh", "-e"]);
});

Deno.test("a #! line without a whole interpreter is refused", () => {
  assert.throws(() => parse("#!  \n/bin/sh"), { message: /names no interpreter/ });
  assert.throws(() => parse(`#!/${"x".repeat(300)}\n`), { message: /longer than 256 bytes/ });
});
