// Runs the manual's TypeScript examples from an installed package, whose caches started empty.
//
// An example is either a program for the host, which imports "sos" and exports nothing, or a file
// that is named in its first line. Other blocks are fragments. tests/custom/tutorial_test.ts follows
// the tutorial, and tests/scheduling/manual_test.ts checks what the named examples print.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import ts from "typescript";
import { CHECKOUT } from "../support/cli.ts";
import { type Installed, output } from "./support.ts";

const PAGES = [
  "README.md",
  ...[...Deno.readDirSync(`${CHECKOUT}docs`)].map(({ name }) => `docs/${name}`),
]
  .filter((page) => page.endsWith(".md") && page !== "docs/tutorial.md").sort();

function blocksOf(page: string): string[] {
  return [...Deno.readTextFileSync(CHECKOUT + page).matchAll(/^```[jt]s\n([^]*?)^```/gm)]
    .map(([, code]) => code!);
}

const isForHost = (code: string): boolean =>
  /^import .* from "sos";/m.test(code) && !/^export /m.test(code);

async function succeeds(...command: Parameters<typeof output>): Promise<string> {
  const { status, stdout, stderr } = await output(...command);
  assert.equal(status, 0, `${command[1].join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

export async function testManual(
  t: Deno.TestContext,
  options: Installed,
  sos: string,
): Promise<void> {
  const forHost = PAGES.flatMap(blocksOf).filter(isForHost);
  const needsModTs = (code: string): boolean => code.includes(`from "libsos"`);

  await t.step("the manual's examples of the library run under Node", async () => {
    const examples = forHost.filter((code) => !needsModTs(code));
    assert.ok(examples.length >= 5);
    for (const [index, code] of examples.entries()) {
      const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
      Deno.writeTextFileSync(
        `${options.cwd}/example${index}.mjs`,
        ts.transpile(code, compilerOptions),
      );
      await succeeds(`${options.env.PATH}/node`, [`example${index}.mjs`], options);
    }
  });

  await t.step("the manual's programs run", async () => {
    let count = 0;
    for (const page of PAGES) {
      const cwd = `${options.cwd}/${page}`;
      const named = blocksOf(page).flatMap((code) => {
        const name = /^\/\/ (\w+\.\w+)\b/.exec(code)?.[1];
        return name ? [{ name, code }] : [];
      });
      Deno.mkdirSync(cwd, { recursive: true });
      for (const { name, code } of named) Deno.writeTextFileSync(`${cwd}/${name}`, code);
      for (const { name, code } of named) {
        const isPart = /^export |from "\.\//m.test(code) ||
          named.some((other) => other.code.includes(`${name}"`));
        // Other tests run the parts of a system, and the examples that need the cross compiler.
        if (isPart || /BareProgram|\bElf\b/.test(code)) continue;
        await succeeds(sos, ["run", "--clock", "virtual", "--share", ".", name], {
          ...options,
          cwd,
        });
        count++;
      }
    }
    assert.ok(count >= 2);
  });

  await t.step("a new folder's task works, and so does mod.ts there", async () => {
    await succeeds(sos, ["new", "counter"], options);
    const cwd = `${options.cwd}/counter`;
    const task = ["task", "-q", "sos", "run", "--system", "system.ts", "counter-client", "5"];
    // Here Deno fetches the libraries, into an empty cache, with this host's settings for that.
    const env = {
      PATH: `${options.env.PATH}:${dirname(Deno.execPath())}`,
      DENO_DIR: `${cwd}/../deno-cache`,
      SOS_CACHE: `${cwd}/../sos-cache`,
    };
    const examples = forHost.filter((code) => needsModTs(code) || code.includes("await run("));
    for (const [index, code] of examples.entries()) {
      Deno.writeTextFileSync(`${cwd}/example${index}.ts`, code);
      await succeeds(Deno.execPath(), ["run", "-A", `example${index}.ts`], { cwd, env });
    }
    const { SOS_CACHE: _, ...withInstalledCache } = {
      ...env,
      XDG_CACHE_HOME: `${options.env.HOME}/.cache`,
    };
    assert.match(await succeeds(Deno.execPath(), task, { cwd, env: withInstalledCache }), /5/);
  });
}
