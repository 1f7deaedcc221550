import assert from "node:assert/strict";
import * as fc from "fast-check";
import { complete } from "./completion.ts";
import { LineEditor } from "./line_editor.ts";

const [UP, DOWN, RIGHT, LEFT] = ["\x1b[A", "\x1b[B", "\x1b[C", "\x1bOD"];
const candidates = {
  commands: () => ["cat", "caps", "echo"],
  entries: (folder: string) => folder === "." ? ["my file", "sub/", ".rc"] : ["été", "étang"],
};

function edit(keys: string, columns = 80) {
  let output = "";
  const editor = new LineEditor({
    prompt: "$ ",
    history: ["first", "second"],
    columns,
    write: (text) => output += text,
    complete: (line) => complete(line, candidates),
  });
  const outcome = [...keys].map((key) => editor.feed(key)).at(-1);
  return { outcome, output, line: outcome?.kind === "line" ? outcome.line : undefined };
}

/** The cells and the cursor of a VT100 after `output`. */
function screen(output: string, columns: number) {
  const cells: string[] = [];
  let [row, column] = [0, 0];
  // deno-lint-ignore no-control-regex
  for (const [text, count, code] of output.matchAll(/\x1b\[(\d*)(\w)|[^]/g)) {
    if (text === "\r" || code) column = Math.min(column, columns - 1);
    if (text === "\r") column = 0;
    else if (code === "A") row -= Number(count);
    else if (code === "C") column += Number(count);
    else if (code === "J") cells.length = row * columns + column;
    else {
      if (column === columns) [row, column] = [row + 1, 0];
      cells[row * columns + column++] = text;
    }
  }
  return { text: cells.join("").trimEnd(), cursor: row * columns + column };
}

Deno.test("keys edit the line", () => {
  const cases: [string, string][] = [
    [`ac${LEFT}b${RIGHT}d`, "abcd"],
    ["bc\x01a\x05d", "abcd"],
    ["a😀e\u0301\x7f\x7f", "a"],
    ["abc\x1b[H\x1b[3~\x04", "c"],
    ["one two  \x17\x01\x19", "two  one "],
    ["one two\x1bb\x0b", "one "],
    ["one two\x1b[1;5D\x15", "two"],
    [UP + UP + UP, "first"],
    [`new${UP}!${DOWN}`, "new"],
    ["a\x1b[99~\x07b\x1b", "ab"],
  ];
  for (const [keys, line] of cases) {
    assert.equal(edit(`${keys}\r`).line, line, JSON.stringify(keys));
  }
});

Deno.test("plain typing only echoes, and Ctrl-C and Ctrl-D end the line", () => {
  assert.equal(edit("ls\r").output, "$ ls\n");
  assert.deepEqual([edit("a\x03").outcome, edit("\x04").outcome], [{ kind: "interrupt" }, {
    kind: "end",
  }]);
});

Deno.test("Tab completes commands and quoted file names, or lists the choices", () => {
  const cases: [string, string][] = [
    ["ec\tm\t", "echo my\\ file "],
    ["cat 'my f\t| ec\t", "cat 'my file' | echo "],
    ["cat s\t\t", "cat sub/ét"],
    ["cat ec\t", "cat ec"],
  ];
  for (const [keys, line] of cases) assert.equal(edit(`${keys}\r`).line, line);
  assert.match(edit("ca\t").output, /\ncaps {2}cat\n.*\$ ca$/);
});

Deno.test("the screen shows the line and the cursor, however it wraps", async () => {
  const key = fc.constantFrom(
    "a",
    "b",
    "cde",
    LEFT,
    RIGHT,
    UP,
    DOWN,
    "\x7f",
    "\x01",
    "\x05",
    "\x0b",
  );
  const property = fc.property(fc.array(key, { size: "medium" }), (keys) => {
    const [before, after] = edit(`${keys.join("")}|\r`).line!.split("|");
    assert.deepEqual(screen(edit(keys.join(""), 5).output, 5), {
      text: `$ ${before}${after}`.trimEnd(),
      cursor: 2 + before!.length,
    });
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});
