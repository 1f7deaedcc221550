// Users other than root: inside the machine, and as the host's user that runs it.

import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { ARM64_ROOT, isRoot, prepareCases, runCasesAsUser } from "./support.ts";

const ignore = needs(COMPILER, "gcc", "setpriv", ARM64_ROOT).ignore || !isRoot();

Deno.test("users", { ignore }, async (t) => {
  await using built = await scratch();
  await prepareCases(built.path);

  await t.step("a process that drops root owns what it makes, and may do no more", async () => {
    await using share = await scratch();
    const expected = Deno.readTextFileSync(`${built.path}/owners.expected`);
    assert.equal((await run(`${built.path}/owners`)).stdout, expected);
    assert.equal((await run(`${built.path}/owners`, [], { share: share.path })).stdout, expected);
    assert.equal(Deno.statSync(`${share.path}/data`).uid, 4321);
  });

  await t.step("the share works for a user of the host who is not root", async () => {
    await using share = await scratch();
    await runCasesAsUser(built.path, share.path);
  });
});
