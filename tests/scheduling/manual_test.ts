// Runs the examples of the manual's pages on the kernel and on scheduling. A block of code is a file,
// named in its first line, and a `text` block is what the block before it prints.

import assert from "node:assert/strict";
import { describe } from "../../libsos/abi/protocol.ts";
import { cHeader, protocolsOf } from "../../host/c_headers/header.ts";
import { run } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT, command, SOS } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

async function build(path: string, how: string | undefined): Promise<string> {
  if (how === "sos header") {
    const protocols = protocolsOf(await import(`file://${path}`)).map(describe);
    Deno.writeTextFileSync(path.replace(/ts$/, "h"), cHeader(protocols));
  }
  if (!path.endsWith(".c")) return path;
  const flags = how?.split(" ").slice(2) ?? [];
  return await compile(path, path.slice(0, -2), "-Wno-unused-parameter", ...flags);
}

async function follow(test: Deno.TestContext, title: string, cores: number): Promise<void> {
  await using folder = await scratch();
  const page = Deno.readTextFileSync(`${CHECKOUT}docs/${title}.md`);
  let latest = { name: "", output: (): Promise<string> => assert.fail("no example yet") };
  for (const [, kind, text] of page.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    if (kind === "text") {
      await test.step(latest.name, async () => assert.equal(await latest.output(), text));
    } else if (kind === "sh") {
      const line = text!.replace("sos ", `"${SOS.join('" "')}" `);
      const output = async () => (await command(["sh", "-c", line], { cwd: folder.path })).stderr;
      latest = { name: text!.trim(), output };
    } else {
      const [, name, how] = /^\/\/ ([\w.]+)(?:: (.*))?/.exec(text!)!;
      Deno.writeTextFileSync(`${folder.path}/${name}`, text!);
      const program = await build(`${folder.path}/${name}`, how);
      const output = async () => {
        const options = { clock: "virtual", share: folder.path, cores, timeout: "2m" } as const;
        const { status, stdout, stderr, messages } = await run(program, [], options);
        assert.deepEqual({ status, stderr, messages }, { status: 0, stderr: "", messages: [] });
        return stdout;
      };
      latest = { name: name!, output };
    }
  }
}

const PAGES = [["kernel", 1], ["scheduling", 1], ["multicore", 4], ["parallel", 4]] as const;

for (const [title, cores] of PAGES) {
  const name = `the examples of docs/${title}.md print what it says`;
  Deno.test(name, needs(COMPILER), (test) => follow(test, title, cores));
}
