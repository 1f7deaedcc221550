// Building C programs for tests.

import assert from "node:assert/strict";
import { cc } from "../../scripts/cli/cc.ts";

export const COMPILER = "aarch64-linux-gnu-gcc";

/** A temporary folder that `await using` removes. */
export async function scratch(): Promise<{ path: string } & AsyncDisposable> {
  const path = await Deno.makeTempDir({ prefix: "sos-test-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}

/** Compiles the file `source` to `output`, with every warning an error. */
export async function compile(source: string, output: string, ...flags: string[]): Promise<string> {
  const status = await cc(["-O2", "-Wall", "-Wextra", "-Werror", ...flags, source, "-o", output]);
  assert.equal(status, 0, `${source} did not compile`);
  return output;
}
