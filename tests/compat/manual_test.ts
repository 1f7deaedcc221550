// docs/apis.md is true.

import assert from "node:assert/strict";
import { MODULES } from "../../libsos/compat/catalog.ts";
import { scratch } from "../c/support.ts";
import { CHECKOUT, sos } from "../support/cli.ts";

const page = Deno.readTextFileSync(`${CHECKOUT}docs/apis.md`);

Deno.test("the example prints what the page says", async () => {
  await using folder = await scratch();
  const [, source, words, output] = /```ts\n([^]*?)```\s+```sh\nsos (.*) # (.*\n)/.exec(page)!;
  Deno.writeTextFileSync(`${folder.path}/digest.ts`, source!);
  const outcome = await sos(words!.split(" "), { cwd: folder.path });
  assert.deepEqual(outcome, { status: 0, stdout: output, stderr: "" });
});

Deno.test("the page names each of Node's modules that SOS has", () => {
  const names = Object.keys(MODULES).filter((name) => !name.includes("/") && name !== "sys");
  assert.deepEqual(names.filter((name) => !page.includes(`\`${name}\``)), []);
});
