// Every lab is passed by its model solution, and catches the mistakes that are planted in it.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { scratch } from "../../tests/c/support.ts";
import { CHECKOUT } from "../../tests/support/cli.ts";
import { LABS, writeLab } from "../harness/handout.ts";
import type { Lab } from "../harness/lab.ts";
import { explanation } from "../harness/report.ts";
import { runTests } from "../harness/run.ts";
import { type Mistake, MISTAKES } from "./mistakes.ts";
import { solve } from "./solve.ts";

/** A student's folder, solved but for these mistakes. */
async function solved(name: string, mistakes: Mistake[]) {
  const folder = await scratch();
  writeLab(name, folder.path, pathToFileURL(CHECKOUT));
  solve(name, folder.path, mistakes);
  const lab: Lab = (await import(`${pathToFileURL(folder.path)}/milestones.ts`)).default;
  return { lab, [Symbol.asyncDispose]: () => folder[Symbol.asyncDispose]() };
}

async function checkCaught({ milestones }: Lab, mistake: Mistake): Promise<void> {
  const { tests } = milestones[mistake.milestone - 1]!;
  const results = await runTests(tests.filter(({ name }) => name.includes(mistake.test)));
  const failed = results.find(({ failure }) => failure);
  assert.ok(failed, `nothing notices that ${mistake.name}`);
  assert.match(explanation(failed, (page) => page), mistake.says);
}

/** As GitHub and most editors make them. */
function anchorsOf(path: string): string[] {
  return [...Deno.readTextFileSync(path).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) => title!.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

function checkLink(link: string, from: string): void {
  const { pathname, hash } = new URL(link, pathToFileURL(from));
  const path = decodeURIComponent(pathname);
  assert.ok(existsSync(path), `${from} refers to ${link}`);
  if (hash) assert.ok(anchorsOf(path).includes(hash.slice(1)), `${from} refers to ${link}`);
}

for (const name of Object.keys(LABS)) {
  Deno.test(`the ${name} lab's model solution passes every milestone`, async () => {
    await using folder = await solved(name, []);
    const handout = `${CHECKOUT}labs/${name}/README.md`;
    for (const [, link] of Deno.readTextFileSync(handout).matchAll(/\]\((.*?)\)/g)) {
      checkLink(link!, handout);
    }
    for (const [index, { tests }] of folder.lab.milestones.entries()) {
      assert.ok(MISTAKES[name]!.some(({ milestone }) => milestone === index + 1));
      for (const { read } of tests) checkLink(read.replace(/^docs/, "../../docs"), handout);
      for (const result of await runTests(tests)) {
        if (result.failure) assert.fail(explanation(result, (page) => page));
      }
    }
  });
}

for (const name of ["timer", "pager", "file"]) {
  for (const mistake of MISTAKES[name]!) {
    Deno.test(`the ${name} lab notices that ${mistake.name}`, async () => {
      await using folder = await solved(name, [mistake]);
      await checkCaught(folder.lab, mistake);
    });
  }
}

Deno.test("the kernel lab notices a mistake in each exercise", async () => {
  await using folder = await solved("kernel", MISTAKES.kernel!);
  for (const mistake of MISTAKES.kernel!) await checkCaught(folder.lab, mistake);
});

Deno.test("the kernel lab says where a method is missing, and where one crashed", async () => {
  const mistakes: Mistake[] = [{
    name: "a method is declared, but not written",
    change: ["swap({", "swop({"],
    milestone: 1,
    test: "swap exchanges",
    says: /Expected: a method swap of cspaceMethods, in kernel\/invoke\/cspace\.ts/,
  }, {
    name: "a method reads a field that is not there",
    change: ["({ count: object.", "({ count: object.missing."],
    milestone: 2,
    test: "more urgent",
    says: /Cannot read properties of undefined.*\n +at .*kernel\/invoke\/thread\.ts:\d+/,
  }];
  await using folder = await solved("kernel", mistakes);
  for (const mistake of mistakes) await checkCaught(folder.lab, mistake);
});
