// Expected output, in which "…" stands for any text within a line and runs of spaces may vary.

import assert from "node:assert/strict";

export function lineFits(line: string, expected: string): boolean {
  const squeezed = (text: string): string => text.trim().replace(/ +/g, " ");
  const pattern = squeezed(expected).split("…").map((part) => RegExp.escape(part)).join(".*");
  return new RegExp(`^${pattern}$`).test(squeezed(line));
}

export function assertFits(output: string, expected: string[]): void {
  const lines = output.split("\n");
  // A line that fits is shown as expected, so that the difference holds only what does not.
  const shown = lines.map((line, at) =>
    lineFits(line, expected[at] ?? "") ? expected[at] ?? "" : line
  );
  assert.deepEqual(shown, [...expected, ""]);
}

/** A session file: "$ " starts a typed line and "#" a remark. The other lines are expected. */
export function readSession(name: string): { script: string; expected: string[] } {
  const lines = Deno.readTextFileSync(new URL(name, import.meta.url)).trimEnd().split("\n");
  return {
    script: lines.filter((line) => line.startsWith("$ ")).map((line) => `${line.slice(2)}\n`).join(
      "",
    ),
    expected: lines.filter((line) => !/^(\$ |#)/.test(line)),
  };
}
