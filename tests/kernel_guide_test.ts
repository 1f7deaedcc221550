// Follows "Adding an object" of docs/kernel-source.md, in a copy of the source.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { scratch } from "./c/support.ts";
import { CHECKOUT, command } from "./support/cli.ts";

const COPIED = [
  "deno.json",
  "deno.lock",
  "hw",
  "host",
  "kernel",
  "libsos",
  "system",
  "tests/support",
];

/** A patch is a file's name and some lines. Those without a `+` are already in the file. */
function apply(root: string, patch: string): void {
  const [file, ...lines] = patch.trimEnd().split("\n");
  const join = (some: string[]) => some.map((line) => `${line.slice(1)}\n`).join("");
  const before = join(lines.filter((line) => !line.startsWith("+")));
  const parts = Deno.readTextFileSync(`${root}/${file}`).split(before);
  assert.equal(parts.length, 2, `${file} should have this once:\n${before}`);
  Deno.writeTextFileSync(`${root}/${file}`, parts.join(join(lines)));
}

Deno.test("the kernel's guide adds an object, and the type checker leads the way", async () => {
  await using folder = await scratch();
  const cwd = folder.path;
  for (const path of COPIED) cpSync(`${CHECKOUT}${path}`, `${cwd}/${path}`, { recursive: true });
  const deno = (...words: string[]) => command([Deno.execPath(), ...words], { cwd });
  const page = Deno.readTextFileSync(`${CHECKOUT}docs/kernel-source.md`);
  const patches = [...page.matchAll(/^```diff\n([^]*?)^```/gm)]
    .flatMap(([, block]) => block!.split(/^--- /m).slice(1));

  for (const patch of patches.splice(0, 2)) apply(cwd, patch);
  const { stderr } = await deno("check", "kernel/step.ts");
  const left = [...new Set(patches.map((patch) => patch.split("\n")[0]!))];
  assert.equal(left.length, 3);
  for (const file of left) assert.ok(stderr.includes(file), `no error in ${file}:\n${stderr}`);

  for (const patch of patches) apply(cwd, patch);
  const [, test, name] = /^```ts\n(\/\/ (\S+)\n[^]*?)^```/m.exec(page)!;
  Deno.writeTextFileSync(`${cwd}/${name}`, test!);
  const run = await deno("test", "-P", name!);
  assert.equal(run.status, 0, run.stdout + run.stderr);
  assert.match(run.stdout, /1 passed/);
});
