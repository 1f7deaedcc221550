// The labs, from an installed package.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { solve } from "../../labs/solutions/solve.ts";
import { type Installed, output } from "./support.ts";

/** `installed` is the package's folder. */
export async function testLabs(
  t: Deno.TestContext,
  options: Installed,
  sos: string,
  installed: string,
): Promise<void> {
  await t.step("the package has the labs, and not their solutions", async () => {
    assert.ok(!existsSync(`${installed}/labs/solutions`));
    for (const [lab, test] of [["pager", "runs hello"], ["kernel", "swap exchanges"]] as const) {
      assert.equal((await output(sos, ["new", "--lab", lab, lab], options)).status, 0);
      const cwd = `${options.cwd}/${lab}`;
      const [, link] = /\[Concepts\]\((.*?)\)/.exec(Deno.readTextFileSync(`${cwd}/README.md`))!;
      assert.ok(existsSync(decodeURI(link!)), link);
      solve(lab, cwd);
      const { stdout, stderr } = await output(sos, ["test", "--filter", test], { ...options, cwd });
      assert.match(stdout, /^passed {2}1\. [^\n]*\n$/, stdout + stderr);
    }
  });
}
