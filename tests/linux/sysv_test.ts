import assert from "node:assert/strict";
import { Pager } from "../../libsos/protocol/pager.ts";
import { boot, defaultSystem } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { Saboteur } from "../support/saboteur.ts";
import { buildStatements, checkStatements, needsCompilers } from "./statements.ts";

const SOURCE = `${import.meta.dirname}/sysv.c`;
const CRASHES = Number(Deno.env.get("SOS_CRASHES") ?? 24);
const SEED = Number(Deno.env.get("SOS_SEED") ?? 1);

Deno.test("System V IPC acts as on the host's Linux", needsCompilers(), async () => {
  await checkStatements(SOURCE, [{}, { frames: 48, cores: 2, clock: "virtual" }]);
});

Deno.test("System V IPC loses nothing when servers crash", needsCompilers(), async () => {
  await using folder = await scratch();
  const program = Deno.readFileSync(await buildStatements(SOURCE, folder.path));
  const all = defaultSystem.servers.filter(({ restart }) => restart !== false);
  // The two that keep the objects are hit most often.
  const victims = [
    ...all.map(({ name }) => name),
    "pager",
    "pager",
    "process",
    "process",
    "process",
  ];
  const saboteur = new Saboteur({ seed: SEED, victims, crashes: CRASHES, turns: 200 });
  await using machine = await boot({
    clock: "virtual",
    observer: saboteur,
    bootFiles: { program },
  });
  const pagesAfterRun = async () => {
    machine.type("/boot/program busy 2; echo status $?\n");
    const output = await machine.expect(/status \d+/, 600_000);
    assert.doesNotMatch(output, /, not /);
    assert.match(output, /done\s+status 0$/);
    return (await machine.connect(Pager, "pager").memory()).anonymousPages;
  };
  const before = await pagesAfterRun();
  saboteur.start();
  while (!saboteur.done) await pagesAfterRun();
  assert.equal(await pagesAfterRun(), before);
  assert.deepEqual(Saboteur.unexpected(machine.messages), []);
});
