// `import ... from "sos"` in a project that has installed it, under Node and under Deno.

import assert from "node:assert/strict";
import type * as inProcess from "../../mod.ts";
import type * as installed from "../../scripts/npm/library.d.ts";
import { until } from "../sandbox/support.ts";
import { type Installed, output, QUIET_SUCCESS } from "./support.ts";

/** This compiles only while the package's handwritten types agree with those of mod.ts. */
export const agreement = (
  options: Omit<installed.RunOptions, "system">,
  result: inProcess.RunResult,
  machine: Omit<inProcess.Machine, "stats">,
  statuses: typeof inProcess.ExitStatus,
): [
  inProcess.RunOptions,
  installed.RunResult,
  Omit<installed.Machine, "stats">,
  typeof installed.ExitStatus,
] => [options, result, machine, statuses];

const USE = `import assert from "node:assert/strict";
import { boot, GuestError, run, sandbox, UsageError } from "sos";

const box = await sandbox();
const functions = { now: (n) => n + 1, later: async (n) => n + 2, refuse() { throw new RangeError("no") } };
const input = new Map([[1n, new Uint8Array(3 << 20)]]);
const source = \`import { now, later, refuse } from "host"; import { gzipSync } from "node:zlib";
  let refusal; try { refuse() } catch (error) { refusal = String(error) }
  export default async (input) => [input, now(1), await later(1), refusal, gzipSync("")[0]]\`;
assert.deepEqual(await box.evaluate(source, { input, functions }), [input, 2, 3, "RangeError: no", 31]);
const error = await box.evaluate("console.log(1); null.x").catch((error) => error);
assert.ok(error instanceof GuestError);
assert.deepEqual([error.name, error.status, error.report.stdout], ["TypeError", 1, "1\\n"]);
assert.match(error.stack, /source\\]\\.ts:1:/);
await assert.rejects(box.evaluate("", { input: () => {} }), UsageError);
await assert.rejects(box.evaluate("", { timout: "1s" }), UsageError);
const plugin = await box.load(new URL("./plugin.ts", import.meta.url), { share: "." });
assert.equal(await plugin.call("word"), "installed");
await plugin.stop();
assert.equal((await plugin.report()).stdout, "asked\\n");
await assert.rejects(plugin.call("word"), { status: 143 });
await box.stop();
await assert.rejects(box.evaluate(""), /stopped/);

const missing = await run("absent");
assert.deepEqual([missing.status, missing.messages.length], [127, 1]);
const machine = await boot();
machine.type("echo one; echo two; exit 3\\n");
assert.equal(await machine.exited, 3);
assert.deepEqual([await machine.expect("one"), await machine.expect(/t.o/)], ["one", "\\ntwo"]);
assert.ok((await machine.stats()).ipcCalls > 0);`;

const TYPED = `import { type Plugin, run, sandbox } from "sos";
const box = await sandbox({ memory: "64M" });
export const plugin: Plugin = await box.load("");
export const sum: number = await box.evaluate<number>("", { input: 1 });
// @ts-expect-error: there is no such option.
await run("hello", [], { timout: "1s" });`;

function childrenOf(pid: number): string[] {
  return Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean);
}

function isRunning(pid: string): boolean {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}

export async function testLibrary(t: Deno.TestContext, options: Installed): Promise<void> {
  const write = (name: string, text: string) =>
    Deno.writeTextFileSync(`${options.cwd}/${name}`, text);
  const node = `${options.env.PATH}/node`;
  write("use.mjs", USE);
  write(
    "plugin.ts",
    `import * as it from "./word.ts"; export const word = () => (console.log("asked"), it.word);`,
  );

  await t.step("the library works under Node", async () => {
    assert.deepEqual(await output(node, ["use.mjs"], options), QUIET_SUCCESS);
  });
  await t.step("the library works under Deno, with no configuration", async () => {
    assert.deepEqual(
      await output(Deno.execPath(), ["run", "-A", "use.mjs"], options),
      QUIET_SUCCESS,
    );
  });
  await t.step("its types are found by tsc and by Deno", async () => {
    write("typed.mts", TYPED);
    const tsc = ["../node_modules/typescript/bin/tsc", "--noEmit", "--strict", "--lib", "es2022"];
    assert.deepEqual(
      await output(node, [...tsc, "--module", "nodenext", "typed.mts"], options),
      QUIET_SUCCESS,
    );
    assert.deepEqual(
      await output(Deno.execPath(), ["check", "-q", "typed.mts"], options),
      QUIET_SUCCESS,
    );
  });
  await t.step("its Deno ends with a parent that is killed", async () => {
    write(
      "spin.mjs",
      `import { sandbox } from "sos";
      const functions = { started: () => console.log("started") };
      await (await sandbox()).evaluate('import { started } from "host"; started(); for (;;);', { functions, timeout: "5m" });`,
    );
    const signal = AbortSignal.timeout(300_000);
    const parent = new Deno.Command(node, {
      ...options,
      args: ["spin.mjs"],
      stdout: "piped",
      signal,
    }).spawn();
    for await (const _ of parent.stdout) break;
    const children = childrenOf(parent.pid);
    parent.kill("SIGKILL");
    await parent.status;
    assert.equal(children.length, 1);
    await until(() => !isRunning(children[0]!), "the end of the child");
  });
}
