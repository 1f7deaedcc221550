// Follows docs/tutorial.md in one shell: runs each `sh` block, saves each `ts` block under the name
// in its first line, and looks for the lines of each `text` block in what was just printed.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import { COMPILER, scratch } from "../c/support.ts";
import { lineFits } from "../sessions/transcript.ts";
import { CHECKOUT, command } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

const DIVIDER = "-- end of a step --";

/** A time may be a tenth off, so that the page outlives small changes in the kernel's costs. */
function fits(line: string, wanted: string): boolean {
  const TIME = /\d+(?= ms$)/;
  const [got, stated] = [line, wanted].map((text) => Number(TIME.exec(text)?.[0]));
  return lineFits(line, Math.abs(got! / stated! - 1) < 0.1 ? wanted.replace(TIME, "…") : wanted);
}

Deno.test("the tutorial works as written", needs(COMPILER), async () => {
  await using folder = await scratch();
  const page = Deno.readTextFileSync(`${CHECKOUT}docs/tutorial.md`);
  const expectations: string[][] = [];
  const steps = [...page.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, kind, text]) => {
    if (kind === "sh") return text;
    if (kind === "ts") return `cat > ${/^\/\/ (\S+)/.exec(text!)![1]} <<'EOF'\n${text}EOF\n`;
    expectations.push(text!.trimEnd().split("\n"));
    return `echo '${DIVIDER}'\n`;
  });
  const script = `set -e\n${steps.join("")}deno check --quiet *.ts\n`;
  const env = { TMPDIR: folder.path, PATH: `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}` };
  const { status, stdout, stderr } = await command(["sh", "-c", script], { cwd: CHECKOUT, env });
  assert.equal(status, 0, stdout + stderr);
  const printed = stdout.split(DIVIDER);
  assert.equal(printed.length - 1, expectations.length);
  expectations.forEach((expected, step) => {
    let rest = printed[step]!.split("\n");
    for (const wanted of expected) {
      const found = rest.findIndex((line) => fits(line, wanted));
      assert.ok(found >= 0, `"${wanted}" is missing from:\n${printed[step]}`);
      rest = rest.slice(found + 1);
    }
  });
});
